"""The simulators beside their peers, as Markdown tables. Needs the `bench` extra; docs/benchmarks.md has the method.

python benchmarks/simulators.py [PART ...] [--plot FILE]
"""

import argparse
import os
from functools import partial
from pathlib import Path

# The peers get one thread, like symepi. This must be said before they are imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"


def main():
    from simulation import chains, ensembles, memory, peak, scaling, single, starting, stepping

    parts = [ensembles.ensembles, ensembles.grids, ensembles.lanes, ensembles.threads, peak.peak]
    parts += [single.single, single.stiff, stepping.maps, stepping.sdes, chains.gillespie]
    parts += [memory.delays, memory.fractional]
    parts += [starting.command, scaling.compiling, starting.large, scaling.millions]
    parts = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"by default all: {', '.join(parts)}")
    parser.add_argument("--plot", type=Path, default=Path("work-precision.png"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    parts["ensembles"] = partial(ensembles.ensembles, arguments.plot)
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
