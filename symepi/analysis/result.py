"""The result of `analyze`, in the caller's own symbols and with every abbreviation written out."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symepi.display import Reported, report_with
from symepi.dynamics.definitions import written_out
from symepi.errors import InputError, suggestion
from symepi.model import Model
from symepi.model.records import ByName
from symepi.results.analysis import Derivation, Entry, Root
from symepi.results.incidence import GeneralIncidence
from symepi.results.within import Within


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Reported):
    """Whatever is not known is None, and `unfinished` lists it."""

    model: Model
    _plain: Derivation  # in symbols without assumptions, which could change what a formula says

    def report(self, format: str = "text", full: bool = False) -> str:
        """With `full`, a large model's report has its Jacobians and long conditions too. The JSON always has."""
        return report_with(self, format, full=full)

    @cached_property
    def derivation(self) -> Derivation:
        """The short forms that reports show."""
        return self.model._own(self._plain)

    @cached_property
    def _names(self) -> dict[sp.Symbol, sp.Expr]:
        generation = self._plain.next_generation
        threshold = {self._plain.R0_symbol: generation.R0} if generation and generation.R0 is not None else {}
        return dict(self._plain.definitions) | threshold

    def _in_full(self, formula: sp.Basic | None) -> sp.Basic | None:
        return self.model._own(written_out(formula, self._names))

    @cached_property
    def R0(self) -> sp.Expr | None:
        """The spectral radius of F V^-1; None where the model has none, or it has no closed form."""
        generation = self._plain.next_generation
        return self._in_full(generation.R0 if generation else self._plain.seasons and self._plain.seasons.formula)

    @cached_property
    def F(self) -> sp.ImmutableMatrix | None:
        """The new infections, linearised at the infection-free point; rows and columns follow the states."""
        generation = self._plain.next_generation
        return self._in_full(generation and generation.F)

    @cached_property
    def V(self) -> sp.ImmutableMatrix | None:
        """All other changes of the infected states, as losses."""
        generation = self._plain.next_generation
        return self._in_full(generation and generation.V)

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        return self._in_full(self._plain.jacobian)

    @cached_property
    def equilibria(self) -> tuple["Equilibrium", ...]:
        return tuple(Equilibrium(entry, self) for entry in self._plain.entries or ())

    @property
    def unfinished(self) -> tuple[str, ...]:
        return self._plain.unfinished

    @cached_property
    def within(self) -> Within | None:
        """What is proved over the box that `analyze` was given."""
        return self.model._own(self._plain.sections.get("within"))

    @cached_property
    def incidence(self) -> GeneralIncidence | None:
        """For a model with unspecified functions: the constants in R0, and the theorems for all such functions."""
        return self.model._own(self._plain.sections.get("incidence"))

    def equilibrium(self, name: str) -> "Equilibrium":
        """The one equilibrium of that name. Where there are several, choose from `equilibria`."""
        found = [e for e in self.equilibria if e.name == name]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError("unknown-name", f"there are {len(found)} {name} equilibria", "Choose from `equilibria`.")
        names = list(dict.fromkeys(e.name for e in self.equilibria))
        hint = suggestion(name, names) or f"Found: {', '.join(names) or 'none'}."
        raise InputError(
            "unknown-name",
            f"no {name} equilibrium was found",
            hint + " The analysis is unfinished." * bool(self.unfinished),
        )

    def __repr__(self) -> str:
        return f"<Analysis: R0 = {self.R0}; equilibria: {', '.join(e.name for e in self.equilibria) or 'none'}>"


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Reported):
    """Formulas are in the parameters and, where there is a `root`, its symbol."""

    _plain: Entry
    analysis: Analysis = field(compare=False)

    @cached_property
    def _names(self) -> dict[sp.Symbol, sp.Expr]:
        states = {s: value for s, value in (self._plain.point or {}).items() if s not in self._plain.free}
        return self.analysis._names | dict(self._plain.definitions) | dict(self._plain.working) | states

    def _in_full(self, formula: sp.Basic | None) -> sp.Basic | None:
        return self.analysis.model._own(written_out(formula, self._names))

    @cached_property
    def entry(self) -> Entry:
        """The short forms that reports show."""
        return self.analysis.model._own(self._plain)

    @property
    def name(self) -> str:
        return self._plain.name

    @cached_property
    def point(self) -> ByName[sp.Expr] | None:
        point = self._plain.point
        return (
            None if point is None else ByName((self.analysis.model._own(s), self._in_full(v)) for s, v in point.items())
        )

    @cached_property
    def root(self) -> Root | None:
        """None for a closed form. Else there is one equilibrium at each zero of `.equation` in `.symbol`."""
        root = self._plain.root
        return root and Root(root.symbol, self.analysis.model._own(root.meaning), self._in_full(root.equation))

    @cached_property
    def feasible(self) -> sp.Basic | None:
        """True exactly where this is a feasible equilibrium."""
        return self._in_full(self._plain.feasible)

    @cached_property
    def stable(self) -> sp.Basic | None:
        """Exact wherever `feasible` holds."""
        return self._in_full(self._plain.stable)

    @cached_property
    def mean_square_stable(self) -> sp.Basic | None:
        """For an SDE whose noise vanishes here."""
        return self._in_full(self._plain.mean_square_stable)

    @cached_property
    def regions(self) -> dict[str, sp.Basic]:
        """For a map: where the point is a "sink", a "source", a "saddle" and "nonhyperbolic"."""
        return {name: self._in_full(condition) for name, condition in self._plain.regions.items()}

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        return self._in_full(self._plain.jacobian)

    @cached_property
    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        """Those that have a short closed form."""
        return tuple(self._in_full(value) for value in self._plain.eigenvalues)

    @cached_property
    def characteristic_polynomial(self) -> sp.PurePoly | None:
        """Monic, within the plane of the totals."""
        if (coefficients := self._plain.characteristic_polynomial) is None:
            return None
        written = [self._in_full(c) for c in coefficients]
        taken = {s.name for s in (*self.analysis._plain.parameters, *self.analysis._plain.states)}
        variable = next((sp.Symbol(name) for name in ("lambda", "z", "s") if name not in taken), sp.Dummy("z"))
        return sp.PurePoly.from_list(written, variable, domain=sp.EX)

    def __repr__(self) -> str:
        return f"<Equilibrium {self.name}: {self.point}>"
