"""What all the plots share: panels, colours, safe labels and saving."""

import io
import os
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symepi.errors import InputError, Place
from symepi.files import whole_file
from symepi.text import printable

# Okabe and Ito's colours, which stay distinct under colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333", "#8C6D31")
_DASHES = ("-", "--", ":", "-.")
_UNDATED: dict[str, dict[str, None]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


class _Figure(Figure):
    """A figure that a notebook can show although pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def panels(count: int, columns: int = 1, size: tuple[float, float] = (7, 4), **options: bool) -> list[Axes]:
    """A new figure's axes, each of this size in inches."""
    rows = -(-count // columns)
    figure = _Figure((size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())  # type: ignore[call-overload]
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
    for axes in grid[count:]:
        axes.remove()
    return grid[:count]


def figure_of(axes: Axes) -> Figure:
    return axes.figure.figure


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def dashes(index: int) -> str:
    """Tells lines apart once the colours have run out."""
    return _DASHES[index // len(_COLOURS) % len(_DASHES)]


def text(words: str, longest: int = 50) -> str:
    """A user's words as a label: never read as mathematics, nor hidden from a legend by a first underscore."""
    words = printable(words if len(words) <= longest else words[: longest - 1] + "…").replace("$", r"\$")
    return f" {words}" if words.startswith("_") else words


def legend(axes: Axes, title: str | None = None) -> None:
    """A legend beside the axes, where it hides nothing."""
    count = len(axes.get_legend_handles_labels()[0])
    if 0 < count <= 32:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + (count > 16)}
        axes.legend(title=title, frameon=False, fontsize="small", **place)  # type: ignore[call-overload]


def check_format(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _UNDATED:
        raise InputError("bad-option", "a plot's name must end in .png, .svg or .pdf", place=Place(str(path)))


def finished(axes: Axes, title: str | None, path: str | os.PathLike[str] | None) -> Figure:
    """The figure of these axes under its title, saved if there is a path."""
    figure = figure_of(axes)
    if title:
        figure.suptitle(text(title, 200), wrap=True)
    if path is not None:
        save(figure, path)
    return figure


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """The same figure always gives the same bytes."""
    suffix = Path(path).suffix.lower()
    image = io.BytesIO()  # on a full disk, matplotlib's PDF writer hides the OSError behind one of its own
    with rc_context({"svg.hashsalt": "symepi"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=suffix[1:], dpi=150, metadata=_UNDATED[suffix])
    with whole_file(path) as scratch:
        scratch.write_bytes(image.getvalue())
