"""`symepi fit`."""

from pathlib import Path
from typing import Annotated

import typer

from symepi.cli import options, running, streams, studying
from symepi.cli.options import option
from symepi.errors import InputError

DataFile = Annotated[Path, typer.Argument(metavar="DATA", help="A CSV or xlsx file, with the times or dates first.")]
Estimated = Annotated[list[str], option("--estimate", "NAMES", "Parameters, or states for their initial values.")]
Observe = Annotated[
    list[str],
    option(
        "--observe", "COLUMN=FORMULA", "What a column measures, such as 'ill=I' or 'cases=increase(C)'. Repeatable."
    ),
]
Noise = Annotated[str, option("--noise", "LAW", "normal, poisson or negative-binomial.")]
Bounds = Annotated[list[str] | None, option("--bounds", "NAME=LOW:HIGH", "Keep an estimate in this range. Repeatable.")]
Starts = Annotated[int, option("--starts", "N", "The first guess, and others that are drawn around it.")]
Seed = Annotated[int, option("--seed", "N", "Another seed draws other starts.")]
WithR0 = Annotated[bool, typer.Option("--R0/--no-R0", help="Also estimate R0, where the model has one.")]
Save = Annotated[Path | None, option("--save", "FILE", "Write the model, with the estimates as its values.")]
Times = Annotated[str | None, option("--times", "COLUMN", "The column of times, if it is not the first.")]
Origin = Annotated[str | None, option("--origin", "DATE", "The date of the initial state; by default the first.")]
Unit = Annotated[str, option("--unit", "UNIT", "What dates are counted in: day, week, month or year.")]
Decimal = Annotated[str | None, option("--decimal", "MARK", "The decimal mark, where the file leaves a doubt.")]
DayFirst = Annotated[bool | None, typer.Option("--day-first/--month-first", help="Likewise, the order in a date.")]
SheetName = Annotated[str | None, option("--sheet", "NAME", "The sheet of a workbook that has several.")]
# The readers' hints speak of the keys of a model file.
_AS_OPTIONS = {
    'decimal = "." or decimal = ","': "--decimal . or --decimal ,",
    "day_first = true or false": "--day-first or --month-first",
}


def command(
    model_file: options.ModelFile,
    data_file: DataFile,
    estimate: Estimated,
    observe: Observe,
    noise: Noise = "normal",
    bounds: Bounds = None,
    starts: Starts = 32,
    seed: Seed = 0,
    with_R0: WithR0 = True,
    values: options.Set = None,
    initial: options.Initial = None,
    format: options.FormatOption = None,
    output: options.Output = None,
    plot: running.Plot = None,
    save: Save = None,
    times: Times = None,
    origin: Origin = None,
    unit: Unit = "day",
    decimal: Decimal = None,
    day_first: DayFirst = None,
    sheet: SheetName = None,
) -> None:
    """Estimate parameters from data, with profile-likelihood intervals."""
    _check_outputs([output, plot, save], model_file, data_file)
    options.check_plot(plot, output, model_file)
    form = options.chosen_format(format, output)
    from symepi.readers import load
    from symepi.readers import save as save_model
    from symepi.studies.fit import fit
    from symepi.studies.fit.observing import observed

    formulas = _observations(observe)
    model = options.revalued(observed(load(model_file), formulas)[0], values, initial)
    known = options.names_of(model)
    with running.about(model_file):
        try:
            found = fit(
                model,
                data_file,
                [options.plain_name(name, known) for name in running.names(estimate) or ()],
                formulas,
                noise,
                bounds=studying.ranges(bounds, "--bounds", known),
                starts=starts,
                seed=seed,
                R0=with_R0,
                times=times,
                origin=origin,
                unit=unit,
                decimal=decimal,
                day_first=day_first,
                sheet=sheet,
                progress=studying.shows_progress(),
            )
        except InputError as error:
            for key, flags in _AS_OPTIONS.items():
                error.hint = error.hint and error.hint.replace(key, flags)
            raise
        studying.present(found, form, output, plot, found.warnings)
        if save and found.converged:
            save_model(found.model, save)
            streams.remark(f"the saved value of {name} is one of many that fit" for name in found.unidentifiable)
    if not found.converged:
        streams.remark([f"{save} was not written"] * bool(save))
        raise typer.Exit(studying.NOT_CONVERGED)


def _check_outputs(outputs: list[Path | None], model_file: Path, data_file: Path) -> None:
    files = [path for path in outputs if path is not None]
    for path in files:
        options.check_output(path, model_file)
        options.check_output(path, data_file, what="data")
    if len({path.resolve() for path in files}) < len(files):
        raise InputError("bad-option", "two of -o, --plot and --save name the same file")


def _observations(texts: list[str]) -> dict[str, str]:
    """A column's heading may be any text, so `options.pairs` will not do."""
    formulas: dict[str, str] = {}
    for text in texts:
        column, _, formula = (part.strip() for part in text.partition("="))
        if not column or not formula:
            raise InputError("bad-option", f"--observe takes column=formula, not {text!r}")
        if formulas.setdefault(column, formula) != formula:
            raise InputError("bad-option", f"--observe gives the column {column} two formulas")
    return formulas
