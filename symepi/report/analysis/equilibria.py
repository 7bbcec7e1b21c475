"""Each equilibrium: the point, where it exists, its linearisation and its stability."""

from collections.abc import Iterator

import sympy as sp

from symepi.analysis.records import Condition, Entry, Root
from symepi.report.analysis.answer import count_words
from symepi.report.analysis.context import Context, is_short, names, polynomial
from symepi.report.document import (
    Badge,
    Block,
    Bullets,
    Display,
    Group,
    Heading,
    Inline,
    Math,
    Matrix,
    Paragraph,
    Table,
    assignments,
    equations,
    listing,
)

IN_A_SENTENCE = 14  # nodes
_REGIONS = {"sink": "a sink", "source": "a source", "saddle": "a saddle", "nonhyperbolic": "non-hyperbolic"}


def equilibria_blocks(context: Context) -> Iterator[Block]:
    derivation, kind = context.derivation, context.model.kind
    if derivation.jacobian is None and not context.entries:
        return
    yield Heading("Equilibria and their stability")
    region = "lies inside the unit circle" if kind == "map" else "has a negative real part"
    subject = {"ode": "", "map": " of the map", "sde": " of the drift"}[kind]
    yield Paragraph(
        "An equilibrium exists where it is real, has no negative state and differs from those with fewer states. ",
        f"It is stable (locally, and asymptotically) where every eigenvalue of the Jacobian{subject} {region}. ",
        "In the formulas for an equilibrium, a state stands for its value there.",
    )
    if derivation.jacobian is not None:
        order = [", in the order ", sp.Tuple(*derivation.states), ","] * (len(derivation.states) > 1)
        yield Paragraph("The Jacobian", order, " is")
        yield Matrix(context.fresh("J", "Df"), derivation.jacobian)
        yield from context.where(derivation.jacobian)
    for entry in context.entries:
        yield Heading(context.label(entry, capital=True, noun=" equilibrium"), 2)
        yield from entry_blocks(context, entry)


def entry_blocks(context: Context, entry: Entry) -> list[Block]:
    return [Group(list(_EntryWriter(context, entry).blocks()), "*")]


class _EntryWriter:
    def __init__(self, context: Context, entry: Entry) -> None:
        self.context, self.entry = context, entry
        self.undefined = {**entry.definitions, **entry.working}

    def blocks(self) -> Iterator[Block]:
        entry = self.entry
        if entry.case is not sp.true:
            yield from self._stated("This is the case in which", entry.case)
        if entry.point is None:
            yield Paragraph("The equations with ", listing(entry.support), " above 0 were not solved.")
        else:
            yield from self._point()
            yield from self._existence()
            yield from self._linearisation()
            yield from self._stability()
            yield from self._invasions()
        yield Bullets([self.context.sentence(text) for text in entry.remarks])

    def _where(self, formulas: object) -> list[Block]:
        return self.context.where(formulas, self.undefined)

    def _stated(self, lead: Inline, formula: sp.Basic) -> Iterator[Block]:
        """A sentence that ends in a formula, which is displayed unless it is short."""
        definitions = self._where(formula)
        if is_short(formula, IN_A_SENTENCE):
            yield Paragraph(lead, " ", formula, ", where" if definitions else ".")
            yield from definitions[1:]
        else:
            yield from (Paragraph(lead), Display(formula), *definitions)

    def _holds(self, what: str, condition: sp.Basic | None) -> Iterator[Block]:
        """That the point is `what` always, never, or iff the condition holds."""
        then = "It is" if self.entry.feasible is sp.true and not self.entry.root else "Where it exists, it is"
        if condition is None:
            yield Paragraph(f"It is not known where it is {what}.")
        elif condition in (sp.true, sp.false):
            yield Paragraph(f"{then} {'always' if condition else 'never'} {what}.")
        else:
            yield from self._stated(f"{then} {what} iff", condition)

    def _point(self) -> Iterator[Block]:
        entry, root = self.entry, self.entry.root
        assert entry.point is not None
        if root:
            meaning = root.symbol if root.meaning == root.symbol else Math(root.symbol, "=", root.meaning)
            yield Paragraph("Let ", meaning, " be a real root of")
            yield Display(Math(root.equation, "=", 0, unknown=root.symbol))
            yield from self._where([root.meaning, root.equation])
        point = {state: value for state, value in entry.point.items() if value != state}
        zeros = [state for state, value in point.items() if value == 0]
        rest = {state: value for state, value in point.items() if value != 0}
        facts: list[Inline] = [[listing(entry.free), " may take any value"]] if entry.free else []
        facts += [Math(*(part for state in zeros for part in (state, "=")), 0)] if zeros else []
        lead = "Then " if root else "At this point "
        yield Paragraph(lead, listing(facts, ", " if rest else " and "), (" and" if facts else "") if rest else ".")
        yield equations(rest)
        yield from self._where(rest)

    def _existence(self) -> Iterator[Block]:
        feasible, root = self.entry.feasible, self.entry.root
        if feasible is None:
            yield Paragraph("It is not known where it exists.")
        elif feasible in (sp.true, sp.false):
            always = "Every real root gives an equilibrium." if root else "It always exists."
            yield Paragraph(always if feasible else "It never exists.")
        else:
            yield from self._stated("A root gives an equilibrium iff" if root else "It exists iff", feasible)
        if root and root.counts:
            yield from self._counts(root)
        if values := self.entry.below_threshold:
            yield Paragraph("It exists with ", self.context.derivation.R0_symbol < 1, " at ", assignments(values), ".")

    def _counts(self, root: Root) -> Iterator[Block]:
        rows = [
            ("always" if c.condition is sp.true else c.condition, count_words(c), self.context.prose(c.method))
            for c in root.counts
        ]
        yield Table(["Where", "Equilibria", "Proof"], rows)
        yield from self._where([count.condition for count in root.counts])

    def _linearisation(self) -> Iterator[Block]:
        entry, unknown = self.entry, self.context.fresh("lambda", "z", "xi", "zeta")
        if entry.jacobian is not None:
            yield Paragraph("The Jacobian at this point is")
            yield Matrix(self.context.fresh("J", "Df"), entry.jacobian)
            yield from self._where(entry.jacobian)
        factors = [(factor.coefficients, factor.multiplicity) for factor in entry.factors or ()]
        if entry.factors is None and entry.characteristic_polynomial:
            factors = [(entry.characteristic_polynomial, 1)]
        if factors:
            powers = [(polynomial(coefficients, unknown), power) for coefficients, power in factors]
            product = sp.Mul(*(sp.Pow(p, k, evaluate=False) if k > 1 else p for p, k in powers), evaluate=False)
            plane = ", within the plane of the totals," * bool(self.context.derivation.totals)
            yield Paragraph(f"The characteristic polynomial{plane} is")
            yield Display(Math(product, unknown=unknown))
            yield from self._where(product)
        if entry.eigenvalues:
            degree = sum((len(coefficients) - 1) * power for coefficients, power in factors)
            yield from self._eigenvalues(unknown, every=len(entry.eigenvalues) >= degree > 0)

    def _eigenvalues(self, unknown: sp.Symbol, every: bool) -> Iterator[Block]:
        values = self.entry.eigenvalues
        lead = ("The eigenvalues are", "Among the eigenvalues are", "The eigenvalue is", "One eigenvalue is")
        yield Paragraph(lead[2 * (len(values) == 1) + (not every)])
        yield Display(*_numbered(sp.IndexedBase(unknown.name), list(values)))
        yield from self._where(values)

    def _stability(self) -> Iterator[Block]:
        entry = self.entry
        if entry.conditions:
            criterion = f"By the {entry.criterion} criterion, stability" if entry.criterion else "Stability"
            yield Paragraph(criterion, " needs ", "this:" if len(entry.conditions) == 1 else "all of these:")
            yield Bullets([self._condition(condition) for condition in entry.conditions])
            yield from self._where([(c.inequality, c.restated) for c in entry.conditions])
        yield from self._holds("asymptotically stable" if entry.free else "stable", entry.stable)
        if regions := {
            name: region for name, region in entry.regions.items() if name != "sink" or region != entry.stable
        }:
            yield Bullets([_region(name, region) for name, region in regions.items()])
            yield from self._where(regions)
        if entry.mean_square_stable is not None:
            yield from self._holds("mean-square stable, with the noise,", entry.mean_square_stable)

    def _condition(self, condition: Condition) -> list[Inline]:
        method = [" Proof: ", self.context.prose(condition.method), "."] if condition.method else []
        shorter = condition.restated not in (None, condition.inequality)
        parts: list[Inline] = [condition.inequality, " "]
        if condition.status == "always":
            return [*parts, Badge("always holds", "good"), *method]
        if condition.status == "never":
            return [*parts, Badge("never holds", "bad"), *method]
        if condition.status == "equivalent":
            if shorter:
                return [*parts, "holds iff ", condition.restated, ".", *method]
            return [condition.inequality, *([", by ", method[1]] if method else []), "."]
        if shorter:
            parts = [condition.inequality, ", that is ", condition.restated, " "]
        if condition.status == "open":
            return [*parts, Badge("open", "unsure"), " Neither a proof nor values at which it fails were found."]
        parts.append(Badge("can fail"))
        for verb, values in (("holds", condition.holds_at), ("fails", condition.fails_at)):
            parts += [f" It {verb} at ", assignments(values), "."] if values else []
        return parts

    def _invasions(self) -> Iterator[Block]:
        for invasion in self.entry.invasions:
            number, verb = invasion.number, " grows" if len(invasion.invaders) == 1 else " grow"
            lead = [names(invasion.invaders), verb, " from rarity at this point iff"]
            yield from self._stated(lead, sp.Gt(number, 1, evaluate=False))


def _numbered(name: sp.IndexedBase, values: list[sp.Expr]) -> Iterator[Math]:
    """Each eigenvalue with its number; the two roots of a quadratic as one formula."""
    number = 1
    while values:
        first = values.pop(0)
        ours, theirs = ({*sp.Add.make_args(value)} for value in (first, values[0] if values else sp.S.Zero))
        root = sp.Add(*(ours - theirs))
        if len(ours - theirs) == 1 and theirs - ours == {-root} and root.has(sp.Pow, sp.I):
            values.pop(0)
            centre, root = sp.factor_terms(first - root), -root if root.could_extract_minus_sign() else root
            yield Math(name[number, number + 1], "=", *[centre] * (centre != 0), "+-", root)
            number += 1
        else:
            yield Math(name[number], "=", first)
        number += 1


def _region(name: str, region: sp.Basic) -> list[Inline]:
    what = _REGIONS.get(name, name)
    if region in (sp.true, sp.false):
        return [f"It is {'always' if region else 'never'} {what}."]
    return [f"It is {what} iff ", region, "."]
