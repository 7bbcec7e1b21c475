"""A `Document` in each format."""

from symepi.report.document import Document
from symepi.report.render.base import Renderer
from symepi.report.render.html import Html
from symepi.report.render.latex import Latex
from symepi.report.render.markdown import Markdown
from symepi.report.render.text import Text

RENDERERS: dict[str, type[Renderer]] = {"text": Text, "markdown": Markdown, "latex": Latex, "html": Html}


def render(document: Document, format: str) -> str:
    return RENDERERS[format](document).render()
