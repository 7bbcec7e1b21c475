"""Each equilibrium: the point, where it exists, its linearisation and its stability."""

from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from symepi.dynamics.definitions import written_out
from symepi.report.analysis.answer import count_words, is_long
from symepi.report.analysis.certificates import certificate_blocks
from symepi.report.analysis.context import IN_FULL, PROVED, Context, is_short, names, polynomial, stable_word
from symepi.report.analysis.lumped import lumped_blocks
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
from symepi.results.analysis import Condition, Entry, Root

IN_A_SENTENCE, IN_ONE_LINE, HALF_A_PAGE = 14, 45, 500  # nodes
_NOT_FOUND = "Neither a proof nor values at which it fails were found."
_CUT_SHORT = "The search for a proof, or for values at which it fails, was cut short."
_SOURCES = {"Routh-Hurwitz": "in the form of Lienard and Chipart, 1914", "Jury": "Jury, 1964"}
_REGIONS = {"sink": "a sink", "source": "a source", "saddle": "a saddle", "nonhyperbolic": "non-hyperbolic"}

_LONGEST_CASE = 30  # operations in a case of a brief report; the longer ones only narrow the cases in R0


def equilibria_blocks(context: Context) -> Iterator[Block]:
    derivation, kind = context.derivation, context.model.traits
    if derivation.jacobian is None and not context.entries:
        return
    yield Heading("Equilibria and their stability")
    region = "lies inside the unit circle" if kind.discrete_time else "has a negative real part"
    subject = {"ode": "", "map": " of the map", "sde": " of the drift", "unspecified": ""}[kind.name]
    yield Paragraph(
        "An equilibrium exists where it is real and no state is negative; where two coincide, the one with fewer ",
        f"states above 0 is counted. Stable means that every eigenvalue of the Jacobian{subject} {region}, ",
        "which makes the point locally asymptotically stable. ",
        "One that needs an exact relation between parameters is listed only if that is an edge of their range. "
        "In the formulas for an equilibrium, a state stands for its value there.",
    )
    yield from lumped_blocks(context)
    if derivation.jacobian is not None and not context.is_brief:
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
            yield from () if self.context.is_brief else self._linearisation()
            yield from self._stability()
            yield from self._lower_branch()
            yield from self._invasions()
        yield Bullets([self.context.sentence(text) for text in entry.remarks])

    def _where(self, formulas: object) -> list[Block]:
        return self.context.where(formulas, self.undefined)

    def _stated(self, lead: Inline, formula: sp.Basic) -> Iterator[Block]:
        """A sentence that ends in a formula, which is displayed unless it is short."""
        if is_short(formula, IN_A_SENTENCE):
            defined = self.context.where(formula, self.undefined, [lead, " ", formula, ", where"])
            yield from defined or [Paragraph(lead, " ", formula, ".")]
        else:
            yield from (Paragraph(lead), Display(formula), *self._where(formula))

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
            equation = self._with_named_coefficients(root)
            yield Display(Math(equation, "=", 0, unknown=root.symbol))
            yield from self._where([root.meaning, equation])
        point = {state: value for state, value in entry.point.items() if value != state}
        lumped = self.context.derivation.lumped
        if self.context.is_brief and lumped and entry.name in ("endemic", "boundary"):  # the stages are given above
            point = {s: written_out(v, _levels(entry)) for s, v in point.items() if s not in lumped.stages or v == 0}
        zeros = [state for state, value in point.items() if value == 0]
        rest = {state: value for state, value in point.items() if value != 0}
        facts: list[Inline] = [[listing(entry.free), " may take any value"]] if entry.free else []
        facts += [Math(*(part for state in zeros for part in (state, "=")), 0)] if zeros else []
        lead = "Then " if root else "At this point "
        yield Paragraph(lead, listing(facts, ", " if rest else " and "), (" and" if facts else "") if rest else ".")
        yield equations(rest)
        yield from self._where(rest)

    def _with_named_coefficients(self, root: Root) -> sp.Expr:
        """A long polynomial as a2*x^2 + a1*x + a0, with the coefficients among the names to define."""
        terms = defaultdict(list)
        for term in sp.Add.make_args(root.equation):
            coefficient, degree = term.as_coeff_exponent(root.symbol)
            terms[degree].append(coefficient)
        simple = all(d.is_Integer and d >= 0 and not any(c.has(root.symbol) for c in cs) for d, cs in terms.items())
        free = [stem for stem in "abABq" if all(self.context.is_free(f"{stem}{degree}") for degree in terms)]
        if not simple or not free or len(terms) < 2 or is_short(root.equation, IN_ONE_LINE):
            return root.equation
        named = {degree: sp.Symbol(f"{free[0]}{degree}") for degree in sorted(terms, reverse=True)}
        self.undefined |= {name: sp.Add(*terms[degree]) for degree, name in named.items()}
        return sp.Add(*(name * root.symbol**degree for degree, name in named.items()))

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
        counts = [c for c in root.counts if not self.context.is_brief or sp.count_ops(c.condition) <= _LONGEST_CASE]
        rows = [
            ("always" if c.condition is sp.true else c.condition, count_words(c), self.context.prose(c.method))
            for c in counts
        ]
        yield Table(["Where", "Equilibria", "Proof"], rows)
        yield from self._where([count.condition for count in counts])

    def _linearisation(self) -> Iterator[Block]:
        entry, unknown = self.entry, self.context.fresh("lambda", "z", "xi", "zeta", indexed=True)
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
            yield from self._polynomial(product, unknown)
        if entry.eigenvalues:
            degree = sum((len(coefficients) - 1) * power for coefficients, power in factors)
            yield from self._eigenvalues(unknown, every=len(entry.eigenvalues) >= degree > 0)

    def _polynomial(self, product: sp.Expr, unknown: sp.Symbol) -> Iterator[Block]:
        defined = self.context.needed(product, self.undefined)
        used = self.context.needed([self.entry.stable, [c.inequality for c in self.entry.conditions]], self.undefined)
        needed = self.entry.stable is None or any(name in used and name in self.undefined for name in defined)
        if not needed and not is_short([product, defined], HALF_A_PAGE):
            yield Paragraph("The characteristic polynomial is long, and is not needed below; the JSON has it.")
            return
        plane = ", within the plane of the totals," * bool(self.context.derivation.totals)
        yield Paragraph(f"The characteristic polynomial{plane} is")
        yield Display(Math(product, unknown=unknown))
        yield from self._where(product)

    def _eigenvalues(self, unknown: sp.Symbol, every: bool) -> Iterator[Block]:
        values = self.entry.eigenvalues
        lead = ("The eigenvalues are", "Among the eigenvalues are", "The eigenvalue is", "One eigenvalue is")
        yield Paragraph(lead[2 * (len(values) == 1) + (not every)])
        yield Display(*_numbered(sp.IndexedBase(unknown.name), list(values)))
        yield from self._where(values)

    def _stability(self) -> Iterator[Block]:
        entry = self.entry
        if is_long(self.context, entry):
            yield from self._in_brief()
            return
        if entry.conditions and not self.context.is_brief:
            yield from self._criterion()
        elif methods := dict.fromkeys(c.method.partition(",")[0] for c in entry.conditions if c.method):
            yield Paragraph(f"The conditions for its stability are decided by {'; '.join(methods)}.")
        yield from self._holds(stable_word(entry, self.context.model.traits), entry.stable)
        if entry.meets_border:
            yield Paragraph(
                "At special values the point lies where the equations have no derivative, as on the border of two "
                "cases. What is said of its stability does not apply at those."
            )
        regions = {name: region for name, region in entry.regions.items() if (name, region) != ("sink", entry.stable)}
        if regions:
            yield Bullets([_region(name, region) for name, region in regions.items()])
            yield from self._where(regions)
        if entry.mean_square_stable is not None:
            yield Paragraph(
                "The noise vanishes here. Mean-square stable means that the linearised second moments decay."
            )
            yield from self._holds("mean-square stable", entry.mean_square_stable)

    def _lower_branch(self) -> Iterator[Block]:
        if (root := self.entry.root) and (condition := self.entry.lower_unstable) is not None:
            border = "above 1" if self.context.model.traits.discrete_time else "positive"
            yield Paragraph(
                [PROVED, " Where ", condition, ", the equilibrium at the least positive root ", root.symbol],
                " is unstable, unless that root is multiple. For the Jacobian's determinant changes its sign with the ",
                f"slope of the polynomial, and there it shows a real eigenvalue that is {border}.",
            )

    def _in_brief(self) -> Iterator[Block]:
        entry = self.entry
        degrees = listing(str(len(f.coefficients) - 1) for f in entry.factors or () if len(f.coefficients) > 2)
        lead = f"It is stable iff the {entry.criterion} conditions hold for its characteristic polynomial"
        factors: Inline = [", whose factors that are not linear have the degree ", degrees] if degrees else []
        yield Paragraph(lead, factors, ". ", self.context.prose(IN_FULL))
        for condition in [condition for condition in entry.conditions if condition.fails_at][:1]:
            yield Paragraph(Badge("can fail"), " It is unstable at ", assignments(condition.fails_at or {}), ".")

    def _criterion(self) -> Iterator[Block]:
        """The inequalities, with those that always hold gathered by their method of proof."""
        entry, proved = self.entry, defaultdict[str, list[Condition]](list)
        for condition in entry.conditions:
            if condition.status == "always" and condition.inequality is not sp.true:
                proved[condition.method].append(condition)
        items = [self._condition(condition) for condition in entry.conditions if condition.status != "always"]
        for method, conditions in proved.items():
            badge = Badge("always holds" if len(conditions) == 1 else "always hold", "good")
            items.append([listing(c.inequality for c in conditions), " ", badge, *self._proof(method)])
        if items:
            source = f" ({_SOURCES[entry.criterion]})" if entry.criterion in _SOURCES else ""
            yield Paragraph(
                f"The {entry.criterion} conditions{source} are:" if entry.criterion else "The conditions are:"
            )
            yield Bullets(items)
            yield from self._where([(c.inequality, c.restated) for c in entry.conditions])
            yield from certificate_blocks(entry.conditions)

    def _proof(self, method: str) -> list[Inline]:
        return [" Proof: ", self.context.prose(method), "."] if method else []

    def _condition(self, condition: Condition) -> list[Inline]:
        if condition.inequality is sp.false:
            return ["One condition fails at all values of the parameters."]
        method = self._proof(condition.method)
        mirrored = getattr(condition.inequality, "reversed", None)
        shorter = condition.restated not in (None, condition.inequality, mirrored)
        parts: list[Inline] = [condition.inequality, " "]
        if condition.status == "never":
            return [*parts, Badge("never holds", "bad"), *method]
        if condition.status == "equivalent":
            if shorter:
                return [*parts, "holds iff ", condition.restated, ".", *method]
            return [condition.inequality, *([", by ", method[1]] if method else []), "."]
        if shorter:
            parts = [condition.inequality, ", that is ", condition.restated, " "]
        if condition.status == "open":
            return [*parts, Badge("open", "unsure"), " ", _NOT_FOUND if condition.searched else _CUT_SHORT]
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


def _levels(entry: Entry) -> dict[sp.Symbol, sp.Expr]:
    """The names that stand for the value of one state."""
    return {name: entry.definitions[name] for name in (entry.point or {}).values() if name in entry.definitions}
