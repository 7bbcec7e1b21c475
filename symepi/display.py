"""How models and results show themselves. The reports are imported on first use, so that imports run one way."""

import os
from typing import Any


class Displayed:
    """Shown as mathematics in Jupyter. `symepi.report.formats.SUBJECTS` says how, for each class."""

    def _repr_markdown_(self) -> str:
        from symepi.report.formats import report_of

        return report_of(self, "markdown", titled=False)


class Reported(Displayed):
    """A result, which prints as its text report."""

    def report(self, format: str = "text") -> str:
        """The report as "text", "markdown", "latex", "html" or "json"."""
        return report_with(self, format)

    def __str__(self) -> str:
        return self.report().rstrip("\n")


class Plotted(Reported):
    """The result of a study, which has one picture."""

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure, saved if there is a `path` (.png, .svg or .pdf)."""
        from symepi.report.studies.picture import draw

        return draw(self, path)


def report_with(result: Reported, format: str, **options: bool) -> str:
    from symepi.report.formats import report_of

    return report_of(result, format, **options)


def bifurcation_picture(analysis: Any, path: str | os.PathLike[str] | None, show: Any) -> Any:
    """The diagram or the stability map of an analysis, as a matplotlib figure."""
    from symepi.report.bifurcations.picture import draw

    return draw(analysis, path, show)
