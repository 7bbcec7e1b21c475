"""The substitution behind a proof that some inequalities always hold, and what it makes of each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sympy as sp

from symepi.certificates import SignCase
from symepi.report.document import Block, Bullets, Inline, Math, Paragraph, equations, listing
from symepi.results.analysis import Condition


def certificate_blocks(conditions: Sequence[Condition]) -> Iterator[Block]:
    """Inequalities that share a substitution share its paragraph. One that is plain as it stands needs none."""
    by_substitution: dict[tuple[object, ...], list[tuple[Condition, SignCase]]] = defaultdict(list)
    for condition in conditions:
        cases = condition.certificate.cases if condition.certificate else ()
        if any(case.substitution for case in cases):
            for case in cases:
                by_substitution[case.substitution, case.ranges, len(cases) > 1].append((condition, case))
    for (*_, is_one_of_several), group in by_substitution.items():
        case = group[0][1]
        lead = "In one case, the" if is_one_of_several else "The"
        where: Inline = ["for some ", listing(case.ranges), ","] if case.ranges else []
        if case.substitution:
            yield Paragraph(f"{lead} equations of the point and the assumptions give", ", " * bool(where), where)
            yield equations(dict(case.substitution))
        yield Paragraph("With this," if case.substitution else "In the case that needs no substitution,")
        yield Bullets([_restated(condition, own) for condition, own in group])


def _restated(condition: Condition, case: SignCase) -> list[Inline]:
    if case.quantity is None:
        return [condition.inequality, " becomes an inequality that is too long to show."]
    if case.quantity.is_number:
        return [condition.inequality, " holds at once."]
    return [condition.inequality, " becomes ", Math(sp.Gt(case.quantity, 0, evaluate=False)), "."]
