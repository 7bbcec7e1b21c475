"""The report of `control`: the answer first, and then the conditions in the order of a paper."""

import math
from collections.abc import Iterator

import sympy as sp

from symepi.errors import InputError
from symepi.model import TIME, Model
from symepi.model.control import costate
from symepi.model.pontryagin import ControlLaw, problem_in
from symepi.model.transforms.common import with_signs
from symepi.report.analysis.model import equation_blocks
from symepi.report.data import fields_of
from symepi.report.document import (
    Block,
    Display,
    Document,
    Group,
    Heading,
    Inline,
    Math,
    Paragraph,
    Plot,
    Table,
    listing,
)
from symepi.report.studies.common import cautions, curve, head_data, notes, rounded, thinned
from symepi.studies.control.result import OptimalControl, Strategy

_MOST_PLOTTED = 4  # states


def control_data(study: OptimalControl) -> dict[str, object]:
    names = ("hamiltonian", "adjoints", "transversality", "optimal", "switching", "cost")
    data = head_data(study.model) | {name: getattr(study, name) for name in names}
    found = study.solution
    data |= {"converged": found and found.converged, "optimality": found and found.optimality}
    data["strategies"] = [fields_of(one, "t", "controls", "states", "costates") for one in study.strategies]
    return data | {"solution": found and _paths(found), "warnings": study.warnings, "remarks": study.remarks}


def _paths(solution: Strategy) -> dict[str, object]:
    tables = {"controls": solution.controls, "states": solution.states, "costates": solution.costates}
    shown = thinned(solution.t)
    paths = {key: {name: path[shown].tolist() for name, path in table.items()} for key, table in tables.items()}
    return {"t": solution.t[shown].tolist(), **paths}


def control_document(study: OptimalControl, figures: bool) -> Document:
    model = study.model._plain()
    blocks = [Group([*_answer(study), *cautions(study.warnings)], answer=True), *_problem(model)]
    blocks += _conditions(study, model)
    if study.solution:
        blocks += [*_solution(study.solution), *(control_plots(study) if figures else ()), *_strategies(study)]
    title = f"Optimal control: {model.name}" if model.name else "Optimal control"
    return Document(title, [*blocks, *notes(study.remarks)], model.source, model.states)


def _answer(study: OptimalControl) -> Iterator[Block]:
    if study.solution:
        idle: list[Inline] = [[", against ", one.cost, " with no control"] for one in study.strategies if not one.uses]
        yield Paragraph("The least cost that was found is ", study.solution.cost, idle, ".")


def _fresh(model: Model, *names: str) -> str:
    """The first that no name of the model's begins with."""
    own = [symbol.name for symbol in (*model.states, *model.parameters, *model.definitions)]
    longest = names[0] + "_" * max(map(len, own))
    return next((name for name in names if not any(taken.startswith(name) for taken in own)), longest)


def _problem(model: Model) -> Iterator[Block]:
    problem = problem_in(model)
    yield Heading("Problem")
    final: Inline = [", plus ", problem.final_cost, " at the end"] if problem.final_cost != 0 else ""
    ranges = listing(Math(low, "<=", control, "<=", high) for control, (low, high) in problem.bounds.items())
    yield Paragraph("Minimise the integral of")
    yield Display(problem.cost)
    span = ["from ", Math(TIME, "=", model.start), " to ", Math(TIME, "=", problem.until)]
    yield Paragraph(span, final, ", over functions of time with ", ranges, ". The states have a free end, and obey")
    yield from equation_blocks(model)


def _conditions(study: OptimalControl, model: Model) -> Iterator[Block]:
    conditions, problem = study._conditions, problem_in(model)
    letter, H = _fresh(model, "lambda", "psi", "xi", "eta", "zeta"), sp.Symbol(_fresh(model, "H", "K", "Ham"))
    costates = {costate(state): sp.Symbol(f"{letter}_{state}") for state in model.states}
    yield Heading("Necessary conditions")
    yield Paragraph("With a costate for each state, the Hamiltonian is")
    products = (_times(costates[costate(state)], rate) for state, rate in model.equations.items())
    terms = [part for p in products for part in (("-", -p) if p.as_coeff_Mul()[0] == -1 else ("+", p))]
    yield Display(Math(H, "=", problem.cost, *terms))
    yield Paragraph(
        "By Pontryagin's principle the rate of each costate is minus the derivative of ", H, " in its state:"
    )
    rates = zip(costates.values(), conditions.adjoints.values(), strict=True)
    yield Display(*(Math(sp.Derivative(name, TIME), "=", rate.xreplace(costates)) for name, rate in rates))
    yield Paragraph("The transversality conditions, at ", Math(TIME, "=", problem.until), ", are")
    ends = zip(costates.values(), conditions.transversality.values(), strict=True)
    yield Display(*(Math(name, "=", value) for name, value in ends))
    yield Paragraph("An optimal control minimises ", H, " within its bounds, at almost every time.")
    for control, law in conditions.laws.items():
        parts = (None if part is None else part.xreplace(costates) for part in (law.slope, law.curvature, law.optimal))
        yield from _law(model, H, control, ControlLaw(*parts))


def _times(name: sp.Symbol, rate: sp.Expr) -> sp.Expr:
    return sp.Mul(name, rate, evaluate=False) if rate.is_Add else name * rate


def _law(model: Model, H: sp.Symbol, control: sp.Symbol, law: ControlLaw) -> Iterator[Block]:
    problem = problem_in(model)
    (low, high), best = problem.bounds[control], sp.Symbol(f"{control}_star")
    # A curvature that holds only parameters has the sign that the model gives them.
    is_constant = law.curvature.free_symbols <= {*model.parameters} - {*problem.bounds}
    curvature = with_signs(model, law.curvature) if is_constant else sp.nan
    if law.curvature == 0:
        switch = sp.Symbol(f"{_fresh(model, 'Phi', 'Psi', 'Xi')}_{control}")
        yield Paragraph(H, " is linear in ", control, ", whose coefficient is the switching function")
        yield Display(Math(switch, "=", law.slope))
        yield Paragraph(
            [
                "So ",
                Math(best, "=", low),
                " where ",
                switch > 0,
                ", and ",
                Math(best, "=", high),
                " where ",
                switch < 0,
            ],
            [". While ", switch, " stays at 0, the control is singular, and may lie between its bounds."],
        )
    elif curvature.is_negative:
        yield Paragraph(H, " is concave in ", control, ", so ", best, " is the bound at which ", H, " is less.")
    elif law.optimal is not None:
        proviso: Inline = "" if curvature.is_positive else ["where ", sp.Gt(law.curvature, 0, evaluate=False), ", "]
        yield Paragraph("It is quadratic in ", control, ", so ", proviso, "its least value is at")
        clipped = sp.Function("min")(high, sp.Function("max")(low, law.optimal))
        yield Display(Math(best, "=", clipped))
    else:
        kink = ", at a kink," * (law.curvature is sp.nan)
        yield Paragraph("So ", best, f" is at a bound{kink} or at a root of")
        yield Display(Math(law.slope, "=", 0))


def _solution(solution: Strategy) -> Iterator[Block]:
    yield Heading("Solution")
    rows: list[list[Inline]] = []
    for name, path in solution.controls.items():
        mean = float(
            (path[1:] + path[:-1]) @ (solution.t[1:] - solution.t[:-1]) / (2 * (solution.t[-1] - solution.t[0]))
        )
        decimals = 2 - math.floor(math.log10(abs(path).max() or 1))  # a control is less accurate than its cost
        rows.append([name, *(round(float(value), decimals) + 0.0 for value in (path[0], path.max(), mean, path[-1]))])
    yield Table(["Control", "At the start", "Largest", "Mean", "At the end"], rows)
    yield Paragraph(
        "This is the best of the local minima that the starts led to; no proof says that it is the global one. The "
        "costates meet their equations and their end conditions by construction. Each error is a share of the cost."
    )
    found = solution.optimality
    errors = {
        "the change in the cost on the last refinement": found.cost_error,
        "the integral of the Hamiltonian less its least value over each control": found.hamiltonian_gap,
        "the integral of the Hamiltonian's distance from a constant": found.hamiltonian_drift,
    }
    yield Table(["Check", "Error"], [[what, rounded(size, 2)] for what, size in errors.items() if not math.isnan(size)])


def _strategies(study: OptimalControl) -> Iterator[Block]:
    if len(study.strategies) < 2:
        return
    yield Heading("Strategies")
    yield Paragraph("Each is the best use of some controls. The others are held at 0, or at the bound nearest to that.")
    idle = next((one.cost for one in study.strategies if not one.uses and one.cost > 0), None)
    rows: list[list[Inline]] = []
    for one in sorted(study.strategies, key=lambda one: one.cost):
        saving = [f"{100 * (1 - one.cost / idle):.1f}%"] if idle else []
        rows.append([listing(map(sp.Symbol, one.uses)) or "none", one.cost, *saving])
    yield Table(["Controls", "Cost", *["Saving"] * bool(idle)], rows)


def control_plots(study: OptimalControl) -> list[Plot]:
    if (solution := study.solution) is None:
        raise InputError("missing-value", "there is no solution to draw", study.warnings[0])
    lines = [curve(solution.t, path, name, k) for k, (name, path) in enumerate(solution.controls.items())]
    plots = [Plot(lines, TIME, "control", "The optimal controls.")]
    lines = []
    for k, state in enumerate((study.model.infected or study.model.states)[:_MOST_PLOTTED]):
        lines.append(curve(solution.t, solution.states[state], state, k))
        idle = (one for one in study.strategies if not one.uses)
        lines += [curve(one.t, one.states[state], [state, ", no control"], k, dashed=True) for one in idle]
    what = "infected" if study.model.infected else "states"
    return [*plots, Plot(lines, TIME, what, f"The {what} under the optimal controls.")]
