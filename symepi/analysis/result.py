"""The result of `analyze`, in the caller's own symbols and with every abbreviation written out."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symepi.analysis.definitions import written_out
from symepi.analysis.records import Derivation, Entry, Root
from symepi.display import Reported
from symepi.errors import InputError, suggestion
from symepi.model import Model
from symepi.model.records import ByName


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Reported):
    """Whatever is not known is None, and `unfinished` lists it."""

    model: Model
    derivation: Derivation  # the short forms that reports show

    @cached_property
    def _names(self) -> dict[sp.Symbol, sp.Expr]:
        generation = self.derivation.next_generation
        threshold = {self.derivation.R0_symbol: generation.R0} if generation and generation.R0 is not None else {}
        return dict(self.derivation.definitions) | threshold

    @cached_property
    def R0(self) -> sp.Expr | None:
        """The spectral radius of F V^-1; None where the model has none, or it has no closed form."""
        generation = self.derivation.next_generation
        return written_out(generation and generation.R0, self._names)

    @cached_property
    def F(self) -> sp.ImmutableMatrix | None:
        """The new infections, linearised at the infection-free point; rows and columns follow the states."""
        generation = self.derivation.next_generation
        return written_out(generation and generation.F, self._names)

    @cached_property
    def V(self) -> sp.ImmutableMatrix | None:
        """All other changes of the infected states, as losses."""
        generation = self.derivation.next_generation
        return written_out(generation and generation.V, self._names)

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        return written_out(self.derivation.jacobian, self._names)

    @cached_property
    def equilibria(self) -> tuple["Equilibrium", ...]:
        return tuple(Equilibrium(entry, self) for entry in self.derivation.entries or ())

    @property
    def unfinished(self) -> tuple[str, ...]:
        return self.derivation.unfinished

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

    entry: Entry
    analysis: Analysis = field(compare=False)

    @cached_property
    def _names(self) -> dict[sp.Symbol, sp.Expr]:
        states = {s: value for s, value in (self.entry.point or {}).items() if s not in self.entry.free}
        return self.analysis._names | dict(self.entry.definitions) | dict(self.entry.working) | states

    @property
    def name(self) -> str:
        return self.entry.name

    @cached_property
    def point(self) -> ByName[sp.Expr] | None:
        point = self.entry.point
        return None if point is None else ByName((s, written_out(v, self._names)) for s, v in point.items())

    @cached_property
    def root(self) -> Root | None:
        """None for a closed form. Else there is one equilibrium at each zero of `.equation` in `.symbol`."""
        root = self.entry.root
        return root and Root(root.symbol, root.meaning, written_out(root.equation, self._names))

    @cached_property
    def feasible(self) -> sp.Basic | None:
        """True exactly where this is a feasible equilibrium."""
        return written_out(self.entry.feasible, self._names)

    @cached_property
    def stable(self) -> sp.Basic | None:
        """Exact wherever `feasible` holds."""
        return written_out(self.entry.stable, self._names)

    @cached_property
    def mean_square_stable(self) -> sp.Basic | None:
        """For an SDE whose noise vanishes here."""
        return written_out(self.entry.mean_square_stable, self._names)

    @cached_property
    def regions(self) -> dict[str, sp.Basic]:
        """For a map: where the point is a "sink", a "source", a "saddle" and "nonhyperbolic"."""
        return {name: written_out(condition, self._names) for name, condition in self.entry.regions.items()}

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        return written_out(self.entry.jacobian, self._names)

    @cached_property
    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        """Those that have a short closed form."""
        return tuple(written_out(value, self._names) for value in self.entry.eigenvalues)

    @cached_property
    def characteristic_polynomial(self) -> sp.PurePoly | None:
        """Monic, within the plane of the totals."""
        if (coefficients := self.entry.characteristic_polynomial) is None:
            return None
        written = [written_out(c, self._names) for c in coefficients]
        taken = {s.name for s in (*self.analysis.derivation.parameters, *self.analysis.derivation.states)}
        variable = next((sp.Symbol(name) for name in ("lambda", "z", "s") if name not in taken), sp.Dummy("z"))
        return sp.PurePoly.from_list(written, variable, domain=sp.EX)

    def __repr__(self) -> str:
        return f"<Equilibrium {self.name}: {self.point}>"
