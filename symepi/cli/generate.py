"""`symepi generate`."""

from typing import Annotated

import typer

from symepi.cli import options, running, streams

Chain = Annotated[bool, typer.Option("--chain", help="Write the simulator of the model's Markov chain.")]


def command(model_file: options.ModelFile, output: options.Output = None, chain: Chain = False) -> None:
    """Write the model's simulator: a Python module that needs only numpy and numba."""
    options.check_output(output, model_file)
    from symepi.codegen import generate

    model = options.load_model(model_file)
    with running.about(model_file):
        text = generate(model, as_chain=chain)
    streams.emit(text, output)
