"""`symepi convert`: write a model anew, in another format or transformed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symepi.cli import options, streams
from symepi.cli.options import option
from symepi.errors import InputError

if TYPE_CHECKING:
    from symepi.model import Model

Step = Callable[["Model"], "Model"]


def command(
    model: options.ModelFile,
    output: options.Output = None,
    system: Annotated[
        str | None, option("--system", "WHICH", "Of a LaTeX paper with several systems, the number or label of one.")
    ] = None,
    values: options.Set = None,
    initial: options.Initial = None,
    remove: Annotated[
        list[str] | None, option("--remove", "STATE", "Replace a state by what its total leaves. Repeatable.")
    ] = None,
    noise_around: Annotated[
        str | None, option("--noise-around", "POINT", "Add noise that vanishes at endemic, zero, or S=A/mu,R=0.")
    ] = None,
    noise_on: Annotated[
        list[str] | None, option("--noise-on", "NAME", "Add white noise to a parameter. Repeatable.")
    ] = None,
    rescale: Annotated[bool, typer.Option("--rescale", help="Make as many parameters 1 as scaling allows.")] = False,
    unit: Annotated[list[str] | None, option("--unit", "NAME", "Rescale so that this parameter is 1.")] = None,
    substitute: Annotated[
        list[str] | None, option("--substitute", "NEW=FORMULA", "Rescale by hand, as in x=S/K or t=r*t. Repeatable.")
    ] = None,
    euler: Annotated[str | None, option("--euler", "STEP", "Forward Euler; the step is a name or a number.")] = None,
    mickens: Annotated[str | None, option("--mickens", "STEP", "A scheme that keeps the states positive.")] = None,
) -> None:
    """Write a model as a clean model file, or as SBML if the output ends in .xml.

    Of a whole LaTeX paper it takes the equations, and drafts claims from the formulas for R0 and the equilibria.
    Transforms are applied in the order in which they are listed here.
    """
    from symepi import transforms
    from symepi.readers.saving import SBML_SUFFIXES, file_text

    options.check_output(output, model)
    steps: list[Step] = [partial(transforms.remove_total, state=state) for state in remove or ()]
    if noise_around is not None:
        steps.append(partial(transforms.noise_around, point=_point(noise_around)))
    steps += [partial(transforms.noise_on, parameter=name) for name in noise_on or ()]
    if rescale or unit or substitute:
        substitution = options.assignments(substitute, "--substitute")
        steps.append(partial(transforms.rescale, substitution=substitution, units=unit or ()))
    schemes = {transforms.euler: euler, transforms.mickens: mickens}
    steps += [partial(scheme, step=step) for scheme, step in schemes.items() if step is not None]
    result = _transformed(_loaded(model, system), steps, values, initial)
    text, losses = file_text(result, sbml=output is not None and output.suffix.lower() in SBML_SUFFIXES)
    streams.remark(losses)
    streams.emit_report(text, "toml", output)


def _loaded(path: Path, system: str | None) -> "Model":
    from symepi.readers.paper import TEX_SUFFIXES, read_tex

    if path.suffix.lower() in TEX_SUFFIXES:
        return options.revalued(read_tex(path, system), None, None)
    if system is not None:
        raise InputError("bad-option", "--system chooses among the systems of a LaTeX paper, whose name ends in .tex")
    return options.load_model(path)


def _transformed(model: "Model", steps: list[Step], values: list[str] | None, initial: list[str] | None) -> "Model":
    """A value is set as soon as the model has its name, so that --set reaches both old and new parameters."""
    known = [symbol.name for symbol in (*model.states, *model.parameters)]
    waiting = options.assignments(values, "--set", known), options.assignments(initial, "--initial", known)
    told, remarks = model.remarks, list[str]()
    for step in steps:
        names = [{str(symbol) for symbol in symbols} for symbols in (model.parameters, model.states)]
        now = [
            {name: table.pop(name) for name in sorted(known & {*table})}
            for table, known in zip(waiting, names, strict=True)
        ]
        model = step(model.with_values(*now))
        remarks += model.remarks
    model = model.with_values(*waiting)
    remarks = list(dict.fromkeys([*remarks, *model.remarks]))
    streams.remark(remark for remark in remarks if remark not in told)
    return replace(model, remarks=tuple(remarks))


def _point(text: str) -> Any:
    if text in ("endemic", "zero"):
        return text if text == "endemic" else {}
    if "=" not in text:
        raise InputError("bad-option", f"--noise-around takes endemic, zero or name=value,..., not {text!r}")
    return options.assignments(text.split(","), "--noise-around")
