"""How much of what symepi proves its checker can replay, and at what cost beside the proof itself.

A file with claims is checked; one without is analysed, with its global theorems.
"""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path

import symepi
from symepi.checker.assertion import RADIUS, TOTALS
from symepi.checker.findings import STATUSES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--budget", type=float, default=30)
    options = parser.parse_args()
    counts: Counter[tuple[bool, str]] = Counter()
    seconds = [0.0, 0.0, 0.0]
    with tempfile.TemporaryDirectory() as folder:
        for file in options.files:
            model, path, start = symepi.load(file), Path(folder, "certificate.json"), time.perf_counter()
            if model.claims:
                result = symepi.check(model, budget=options.budget)
            else:
                result = symepi.analyze(model, options.budget, ["global"])
            found = time.perf_counter()
            symepi.certify(result, path, options.budget)
            written = time.perf_counter()
            verification = symepi.verify(path)
            if not verification.accepted:
                raise SystemExit(f"{file}: {verification!r}")
            spent = (found - start, written - found, time.perf_counter() - written)
            seconds = [total + more for total, more in zip(seconds, spent, strict=True)]
            counts.update(
                (s.verdict == "refuted", s.status) for s in verification.statements if s.says not in (RADIUS, TOTALS)
            )
    print("| | " + " | ".join(STATUSES) + " |\n|" + " --- |" * (1 + len(STATUSES)))
    for label, is_refuted in (("proofs", False), ("counterexamples", True)):
        print(f"| {label} | " + " | ".join(str(counts[is_refuted, status]) for status in STATUSES) + " |")
    print(
        f"\nTimes the proofs' own time: writing {seconds[1] / seconds[0]:.2f}, verifying {seconds[2] / seconds[0]:.2f}."
    )


if __name__ == "__main__":
    main()
