"""What is known of one equilibrium, as it grows, and its record."""

from collections import Counter
from functools import cached_property

import sympy as sp

from symepi.algebra.matrices import polynomial_product
from symepi.algebra.polynomials import coefficients
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.ring import PowerOfZero
from symepi.algebra.shorten import length
from symepi.analysis.stability import Stability
from symepi.dynamics.definitions import needed, written_out
from symepi.dynamics.equilibria import ROOT
from symepi.dynamics.naming import Abbreviations, Writer, with_definitions
from symepi.dynamics.polynomial import LARGEST
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.smoothness import is_exceptional, rough_part
from symepi.dynamics.spectrum import Spectrum
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.facts import Proof
from symepi.model.records import ByName
from symepi.model.renaming import renamed
from symepi.results.analysis import Entry, Factor, Root
from symepi.theorems.feasibility import existence, plainly
from symepi.theorems.mean_square_stability import noise_condition
from symepi.theorems.routh_hurwitz import Inequalities

_LONGEST_INLINED = 4000
_NO_DERIVATIVE = "The equations have no derivative at this point, so linearisation says nothing of it."
_ON_BORDER = (
    "This point lies on the border of two cases of the equations, which differ there in value or in slope. "
    "The Jacobian of one side says nothing of it."
)


class Findings:
    """Each step fills in more; `record` may be taken at any time."""

    def __init__(self, equilibrium: SymbolicEquilibrium, names: Abbreviations) -> None:
        self.equilibrium, self.names = equilibrium, names.inner()
        self.existence = plainly(equilibrium)
        self.point: ByName[sp.Expr] | None = None
        self.equation: sp.Expr | None = None
        self.meaning: sp.Expr | None = None
        self.stability: Stability | None = None
        self.has_derivative = True
        self.meets_border = False
        self.has_no_polynomial = False  # a block is too large for its polynomial to be of use
        self.jacobian: sp.ImmutableMatrix | None = None
        self.factors: tuple[Factor, ...] | None = None
        self.regions: dict[str, sp.Basic] = {}
        self.noise_condition: sp.Basic | None = None  # what mean-square stability asks beyond that of the drift
        self.noise_pending = False
        self.below_threshold: ByName[sp.Expr] | None = None
        self.lower_branch: Proof[None] | None = None  # that the one at the least root is unstable
        self.remarks: list[str] = []
        self._renamed: dict[sp.Symbol, dict[sp.Basic, sp.Basic]] = {}  # each record has most of the last one's formulas

    @property
    def label(self) -> str:
        face = self.equilibrium.face
        present = ", ".join(str(face.system.states[i]) for i in face.support)
        return f"the {face.name} equilibrium" + (f" with {present}" if face.name == "boundary" else "")

    @property
    def mean_square_stable(self) -> sp.Basic | None:
        stable = self.stability.stable if self.stability else None
        return None if stable is None or self.noise_condition is None else sp.And(stable, self.noise_condition)

    def write_point(self, write: Writer) -> None:
        branch, ring = self.equilibrium.solution.branch, self.equilibrium.system.ring
        if self.equilibrium.solution.is_closed_form and self.equilibrium.solution.size < 40:
            write = write.with_signs(
                self.equilibrium.by_parameters.signs
            )  # factors are turned to be positive where it exists
        self.point = ByName((self.equilibrium.system.states[i], write(value)) for i, value in branch.values.items())
        if branch.unknown is None:
            return
        self.meaning = with_definitions(self.equilibrium.system, self.equilibrium.solution.meaning)
        if branch.is_transcendental(ring):
            self.equation = write(Rat(branch.equation))
            return
        parts = [Rat(c) for c in coefficients(branch.equation, branch.unknown)]
        sign = -1 if 1 not in ring.signs(parts[-1]) else 1
        self.equation = sp.Add(*(write(sign * c) * ROOT**k for k, c in enumerate(parts)))

    def reduce_existence(
        self, threshold: ReproductionNumber | None, write: Writer, effort: Effort, work: float
    ) -> None:
        self.existence = existence(self.equilibrium, threshold, write, effort, work)

    def linearise(self, threshold: ReproductionNumber | None, write: Writer) -> None:
        try:
            spectrum = Spectrum(self.equilibrium, write, self.names)
            rough = rough_part(self.equilibrium)
            if rough is not False and not is_exceptional(self.equilibrium, rough):
                self._cannot_linearise(_ON_BORDER)
                return
            inequalities = Inequalities(spectrum, threshold, self.names)
            inequalities.collect()
        except PowerOfZero as reason:
            self._cannot_linearise(f"Whether the equations have a derivative at this point is not known: {reason}.")
        except ZeroDivisionError:
            self._cannot_linearise(_NO_DERIVATIVE)
        else:
            self.stability, self.meets_border = Stability(inequalities, threshold), rough is not False

    def _cannot_linearise(self, remark: str) -> None:
        self.has_derivative = False
        self.remarks.append(remark)

    def add_noise(self) -> None:
        """For an SDE, what the noise adds to the drift's condition, if it vanishes here."""
        assert self.stability
        self.noise_pending = True
        self.noise_condition = noise_condition(self.stability.inequalities.spectrum, self.names)
        self.noise_pending = False

    def write_spectrum(self) -> None:
        assert self.stability
        inequalities = self.stability.inequalities
        spectrum = inequalities.spectrum
        self.jacobian = spectrum.jacobian()
        counts: Counter[tuple[sp.Expr, ...]] = Counter()
        for mode in (mode for block in spectrum.blocks for mode in spectrum.modes(block)):
            if not mode.written:
                self.has_no_polynomial = mode.order > LARGEST
                return
            counts[tuple(mode.written if mode.order == 1 else inequalities.coefficients(mode))] += mode.multiplicity
        self.factors = tuple(Factor(*item) for item in sorted(counts.items(), key=lambda item: len(item[0])))
        _ = self._polynomial

    @cached_property
    def _polynomial(self) -> tuple[sp.Expr, ...]:
        product = [sp.S.One]
        for factor in self.factors or ():
            for _ in range(factor.multiplicity):
                product = [self.names.if_long(c, 400, "q") for c in polynomial_product(product, factor.coefficients)]
        return tuple(product)

    def _eigenvalues(self) -> tuple[sp.Expr, ...]:
        found = []
        for factor in self.factors or ():
            match [self._inlined(c, {}) if len(factor.coefficients) == 3 else c for c in factor.coefficients]:
                case [_, c]:
                    found += [-c] * factor.multiplicity
                case [_, b, c] if length(b) + length(c) <= 14:
                    roots = (sp.Mul(sp.S.Half, -b + s * sp.sqrt(b**2 - 4 * c), evaluate=False) for s in (1, -1))
                    found += [*roots] * factor.multiplicity
        return tuple(found)

    def _inlined(self, expression: sp.Expr, kept: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        """With the entry's names, but for those `kept`, written out."""
        return written_out(
            expression, {name: value for name, value in self.names.definitions.items() if name not in kept}
        )

    def _length_inlined(self, expressions: tuple[sp.Expr, ...]) -> int:
        lengths: dict[sp.Basic, int] = {}

        def measured(node: sp.Basic) -> int:
            if node not in lengths:
                parts = [self.names.definitions[node]] if node in self.names.definitions else node.args
                lengths[node] = sum(map(measured, parts)) or 1
            return lengths[node]

        return sum(map(measured, expressions))

    def record(self, root_symbol: sp.Symbol) -> Entry:
        face, solution = self.equilibrium.face, self.equilibrium.solution
        states, inequalities = face.system.states, self.stability.inequalities if self.stability else None
        stable = self.stability.stable if self.stability else None
        conditions = tuple(test.condition for test in self.stability.tests) if self.stability else ()
        invasions = tuple(inequalities.invasions) if inequalities else ()
        polynomial = self._polynomial if "_polynomial" in vars(self) else None
        answers = [stable, *(invasion.number for invasion in invasions), self.mean_square_stable]
        if polynomial and self._length_inlined(polynomial) > _LONGEST_INLINED:
            answers += polynomial
        definitions = needed(self.names.definitions, [*answers, *(self.point or {}).values()])
        steps = [c.inequality for c in conditions] + [c for f in self.factors or () for c in f.coefficients]
        working = needed(self.names.definitions, [*steps, *self.regions.values()])
        root = None
        if self.equation is not None:
            root = Root(ROOT, self.meaning, self.equation, self.existence.counts)
        entry = Entry(
            name=face.name,
            support=tuple(states[i] for i in face.support),
            point=self.point if root or solution.is_closed_form else None,
            feasible=self.existence.feasible if self.point is not None else None,
            root=root,
            free=tuple(states[i] for i in solution.branch.free),
            case=face.piece.case,
            definitions=ByName(definitions),
            working=ByName((name, value) for name, value in working.items() if name not in definitions),
            jacobian=self.jacobian,
            factors=self.factors,
            characteristic_polynomial=polynomial and tuple(self._inlined(c, definitions) for c in polynomial),
            eigenvalues=self._eigenvalues(),
            criterion=" and ".join(inequalities.criteria) if inequalities else "",
            conditions=conditions,
            stable=stable,
            regions=self.regions | ({"sink": stable} if self.regions else {}),
            mean_square_stable=self.mean_square_stable,
            invasions=invasions,
            below_threshold=self.below_threshold,
            meets_border=self.meets_border,
            lower_unstable=self.lower_branch.condition if self.lower_branch else None,
            remarks=(*self.remarks, *(inequalities.remarks if inequalities else ())),
        )
        return renamed(entry, {ROOT: root_symbol}, self._renamed.setdefault(root_symbol, {})) if root else entry

    def unfinished(self) -> list[str]:
        if self.point is None or (self.equation is None and not self.equilibrium.solution.is_closed_form):
            return [f"the formulas of {self.label}"]
        if not self.has_derivative:
            return []
        if self.stability is None or self.stability.stable is None:
            return [f"the stability of {self.label}"]
        if self.noise_pending:
            return [f"the mean-square stability of {self.label}"]
        has_spectrum = "_polynomial" in vars(self) or self.has_no_polynomial
        return [] if has_spectrum else [f"the characteristic polynomial at {self.label}"]
