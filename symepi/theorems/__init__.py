"""One theorem in each file, with its hypotheses and its source. `catalogue.py` lists those that the store may try."""
