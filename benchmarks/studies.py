"""`fit` and `control` beside their peers, as Markdown tables. Needs lmfit and casadi; docs/studies.md has the method.

python benchmarks/studies.py [fits] [controls]
"""

import argparse
import os

# Every contender gets one thread. This must be said before they are imported.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"


def main():
    from numerical import controls, fits

    parts = {"fits": fits.fits, "controls": controls.controls}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"by default all: {', '.join(parts)}")
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
