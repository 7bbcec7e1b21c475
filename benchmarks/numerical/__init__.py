"""The parts of benchmarks/studies.py."""
