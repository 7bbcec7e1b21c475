"""`symepi generate`."""

from symepi.cli import options, streams


def command(model_file: options.ModelFile, output: options.Output = None) -> None:
    """Write the model's simulator: a Python module that needs only numpy and numba."""
    options.check_output(output, model_file)
    from symepi.codegen import generate

    streams.emit(generate(options.load_model(model_file)), output)
