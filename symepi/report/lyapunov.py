"""The section on global stability."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symepi.model import TIME
from symepi.report.analysis.context import NOT_ESTABLISHED, PROVED, Context, capitalised, conjuncts, is_short, names
from symepi.report.data import fields_of
from symepi.report.document import Badge, Block, Code, Display, Group, Heading, Inline, Math, Paragraph, assignments
from symepi.report.proofs import proof_blocks
from symepi.results.global_stability import GlobalStability, NoCycles, NoiseBounds, PersistenceResult, StabilityResult

_IN_A_SENTENCE = 90  # nodes
_FUNCTIONS = {
    "linear": "The linear Lyapunov function is",
    "Volterra": "With stars for the values at the equilibrium, the Volterra function is",
    "quadratic": "With stars for the values at the equilibrium, the Lyapunov function is",
}


def data(result: GlobalStability) -> dict[str, Any]:
    def theorem(found: StabilityResult | None) -> dict[str, Any] | None:
        return None if found is None else {"established": found.established} | fields_of(found)

    theorems = {"disease_free": theorem(result.disease_free), "endemic": theorem(result.endemic)}
    special = {"special_cases": [theorem(found) for found in result.special_cases]}
    return {"global": theorems | fields_of(result, *theorems, "unfinished") | special}


def blocks(result: GlobalStability, context: Context) -> Iterator[Block]:
    model, derivation = context.model, context.derivation
    yield Heading("Global stability")
    yield from map(Paragraph, result.remarks)
    if derivation.set_aside:
        yield Paragraph("The theorems leave out what only accumulates: ", *names(derivation.set_aside), ".")
    for theorem in filter(None, (result.disease_free, result.endemic)):
        yield Heading(f"{theorem.equilibrium.capitalize()} equilibrium", 2)
        yield from _theorem(theorem, context) if theorem.established else _unknown(theorem, context)
    if not result.disease_free and not result.endemic:
        yield Paragraph("No equilibrium with every state positive was found, and the model has no infected states.")
    for theorem in result.special_cases:
        yield Heading(f"{theorem.equilibrium.capitalize()} equilibrium, without disease deaths", 2)
        yield from _in_brief(theorem, context) if context.is_brief else _theorem(theorem, context)
    if found := result.persistence:
        yield Heading("Persistence", 2)
        level = _of_drift("the sum of the infected states ends up above one positive level if ", context)
        yield Paragraph(PROVED, level, found.condition, ", for ", *_start(found), ".")
        yield from context.where([found.condition, found.start])
        yield from proof_blocks(found.proof) if not context.is_brief else [Paragraph(f"See {found.proof.source}.")]
    if result.no_cycles:
        yield from _no_cycles(result.no_cycles, context)
    for bounds in result.noise:
        yield from _noise(bounds, context)
    if model.traits.stochastic and not result.noise and not result.unfinished:
        yield Paragraph("There are no noise bounds: no smooth equilibrium was found at which the noise vanishes.")


def _unknown(theorem: StabilityResult, context: Context) -> Iterator[Block]:
    yield Paragraph(NOT_ESTABLISHED, " ", context.sentence(theorem.reason))
    yield from _counterexample(theorem, context)


def _counterexample(theorem: StabilityResult, context: Context) -> Iterator[Block]:
    if theorem.fails_at and context.is_brief:
        yield Paragraph(
            Math(context.derivation.R0_symbol, "<", 1), " is not enough: an endemic point can exist below it."
        )
    elif theorem.fails_at:
        below = Math(context.derivation.R0_symbol, "<", 1)
        text = " is not enough: an endemic equilibrium exists below the threshold at "
        yield Paragraph(Badge("caution", "bad"), " ", below, text, *assignments(theorem.fails_at), ".")


def _start(theorem: StabilityResult | PersistenceResult) -> list[Inline]:
    """Plain non-negativity in words, the rest as formulas."""
    parts = conjuncts(theorem.start)
    plain = [part for part in parts if part.rel_op == ">=" and part.rhs == 0]
    rest = sp.And(*(part for part in parts if part not in plain))
    if rest == sp.true:
        return ["every non-negative solution"]
    return [f"every {'non-negative ' * bool(plain)}solution that starts with ", rest]


def _of_drift(clause: str, context: Context) -> str:
    """The start of a theorem, which for an SDE must not be read as one on its paths."""
    return f" For the drift alone, {clause}" if context.model.traits.stochastic else f" {capitalised(clause)}"


def _statement(theorem: StabilityResult, name: str, context: Context) -> list[Inline]:
    subject = f"wherever {name} exists with every state positive, it" if theorem.if_exists else name
    capped = any(part.rel_op == "<=" for part in conjuncts(theorem.start))  # other attractors may lie beyond
    extent = "asymptotically stable within an invariant region" if capped else "globally asymptotically stable"
    statement: list[Inline] = [PROVED, _of_drift(f"{subject} is {extent}", context)]
    statement += [" if ", theorem.condition] if theorem.condition != sp.true else []
    return [*statement, ": it attracts ", *_start(theorem)]


def headline(result: GlobalStability, context: Context) -> Iterator[Block]:
    """What the theorems settle of stability and uniqueness, also where the eigenvalues left those open."""
    for theorem in (theorem for theorem in (result.disease_free, result.endemic) if theorem and theorem.established):
        if is_short([theorem.condition, theorem.start], _IN_A_SENTENCE):
            statement = _statement(theorem, f"the {theorem.equilibrium} point", context)
            yield Paragraph(*statement, ", and so is the only equilibrium there.")
            yield from context.where([theorem.condition, theorem.start], lead="Here")


def _in_brief(theorem: StabilityResult, context: Context) -> Iterator[Block]:
    assert theorem.proof
    yield Paragraph(
        *_statement(theorem, "it", context), f". The proof is by {theorem.proof.by} ({theorem.proof.source})."
    )
    yield from context.where([theorem.condition, theorem.start])


def _theorem(theorem: StabilityResult, context: Context) -> Iterator[Block]:
    yield Paragraph(*_statement(theorem, "it", context), ".")
    yield from context.where([theorem.condition, theorem.start])
    yield from _counterexample(theorem, context)
    before = next((k for k, step in enumerate(theorem.steps) if not step.prepares), len(theorem.steps))
    yield from _steps(theorem, slice(before), context)
    if theorem.method == "Dulac":
        yield from _multiplier(theorem.function, theorem.derivative, context)
    elif theorem.function is not None:
        yield from _function(theorem, context)
    yield from _steps(theorem, slice(before, None), context)
    yield from proof_blocks(theorem.proof) if theorem.proof else ()


def _function(theorem: StabilityResult, context: Context) -> Iterator[Block]:
    """Each z - 1 - log(z) is written as one function, as papers do."""
    L, z, H = context.fresh("L", "V", "W"), context.fresh("z", "w", "y"), sp.Function(context.fresh("H", "G").name)
    logarithms = sp.Tuple(theorem.function, theorem.derivative).atoms(sp.log)
    short = {
        e: e.args[0] - 1 - H(e.args[0]) for e in logarithms if e.has(*theorem.stars.values()) and e.has(*theorem.stars)
    }
    function, derivative = sp.Tuple(theorem.function, theorem.derivative).xreplace(short)
    if short:
        yield Paragraph(
            "Let ", Math(H(z), "=", z, "-", 1, "-", sp.log(z)), ", which is positive but for ", Math(z, "=", 1), "."
        )
    yield from (Paragraph(_FUNCTIONS[theorem.method]), Display(Math(L, "=", function)), *context.where(function))
    if not context.fits(derivative, nodes=400):
        yield Paragraph("Its derivative is in the full report (", Code("--full"), ").")
        return
    if context.model.traits.discrete_time:
        yield from (Paragraph("In one step it changes by"), Display(derivative))
    else:
        yield from (Paragraph("Along solutions,"), Display(Math(sp.Derivative(L, TIME), "=", derivative)))
    yield from context.where(derivative)


def _steps(theorem: StabilityResult, part: slice, context: Context) -> Iterator[Block]:
    """Sentences run on until one has formulas."""
    sentences: list[Inline] = []
    for step in theorem.steps[part]:
        sentences += [" "] * bool(sentences) + context.prose(step.text)
        if step.formulas:
            yield from (Paragraph(*sentences), Display(*step.formulas), *context.where(step.formulas))
            sentences = []
    if sentences:
        yield Paragraph(*sentences)


def _multiplier(multiplier: sp.Expr, divergence: sp.Expr, context: Context) -> Iterator[Block]:
    B = context.fresh("B", "g")
    yield Paragraph("Times Dulac's multiplier ", Math(B, "=", multiplier), ", the field has the divergence")
    yield Display(Math(divergence, "<", 0))
    yield from context.where([multiplier, divergence])


def _no_cycles(found: NoCycles, context: Context) -> Iterator[Block]:
    yield Heading("Periodic orbits", 2)
    condition = [" if ", found.condition] if found.condition != sp.true else []
    others = " and no state negative" * (len(found.states) < len(context.derivation.states))
    none = _of_drift("there is no periodic orbit with ", context)
    yield Paragraph(PROVED, none, *names(found.states), f" positive{others}", *condition, ".")
    if found.limit_set != sp.true:
        yield Paragraph("Such an orbit would lie where ", found.limit_set, ".")
    yield from context.where([found.condition, found.limit_set])
    yield from _multiplier(found.multiplier, found.divergence, context)


def _noise(bounds: NoiseBounds, context: Context) -> Iterator[Block]:
    yield Heading(f"Noise around the {bounds.equilibrium} equilibrium", 2)
    deviations = sp.Tuple(*bounds.deviations.values())
    yield Paragraph("For the equations linearised at this point, in the deviations ", deviations, " from it:")
    W, inner = context.fresh("W", "V"), list[Block]()
    for form in (form for form in bounds.forms if form.bounds or len(bounds.forms) == 1):
        inner += [Display(Math(W, "=", form.function)), Paragraph("has the generator"), Display(form.generator)]
        inner += context.where([form.function, form.generator])
    if bounds.sufficient is None or bounds.sufficient == sp.false:
        inner.append(Paragraph(NOT_ESTABLISHED, " No quadratic function was found whose generator can be negative."))
    elif bounds.sufficient == sp.true:
        inner.append(Paragraph(PROVED, " They are stable in mean square wherever the point exists."))
    else:
        text = " Where the point exists, the generator is negative definite, and they are stable in mean square, if"
        inner.append(Paragraph(PROVED, text))
        inner += [Display(*conjuncts(bounds.sufficient)), *context.where(bounds.sufficient)]
    entry = context.entries[bounds.entry] if bounds.entry < len(context.entries) else None
    if bounds.exact is not None and entry and bounds.exact not in (sp.true, sp.false):
        inner += [Paragraph("The exact condition, necessary as well, is"), Display(*conjuncts(bounds.exact))]
        inner += context.where(bounds.exact, dict(entry.definitions))
    yield Group(inner, "*")
