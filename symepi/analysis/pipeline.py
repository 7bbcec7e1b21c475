"""The analysis as the worker runs it: a stream of ever fuller derivations."""

import time
from collections.abc import Iterator, Sequence

from symepi.analysis.records import Derivation
from symepi.analysis.study import Study
from symepi.budget import remaining
from symepi.model import Model


def derivations(model: Model, sections: Sequence[str]) -> Iterator[Derivation]:
    study = Study(model)
    due = 0.0
    for _ in study.stages():
        if (start := time.monotonic()) >= due or remaining() < 3:  # a record can take longer to send than a step
            yield study.derivation()
            due = time.monotonic() + 4 * (time.monotonic() - start)
    yield study.derivation()
