"""One HTML page that needs no network and runs no script."""

from collections.abc import Sequence
from html import escape

from symepi.report import document as doc
from symepi.report.figures import svg
from symepi.report.maths.boxes import Box
from symepi.report.maths.mathml import mathml
from symepi.report.render.base import Line, Renderer
from symepi.templating import environment
from symepi.text import printable


class Html(Renderer):
    def text(self, text: str) -> str:
        return escape(printable(text))

    def math(self, box: Box, large: bool = False) -> str:
        return mathml(box, large)

    def strong(self, body: str) -> str:
        return f"<strong>{body}</strong>"

    def code(self, text: str) -> str:
        return f"<code>{self.text(text)}</code>"

    def badge(self, badge: doc.Badge) -> str:
        return f'<span class="badge {badge.tone}">{self.text(badge.text)}</span>'

    def heading(self, body: str, level: int) -> str:
        return f"<h{level + 1}>{body}</h{level + 1}>"

    def paragraph(self, body: str) -> str:
        return f"<p>{body}</p>"

    def answer(self, body: str) -> str:
        return f'<section class="answer">\n{body}\n</section>'

    def display(self, lines: Sequence[Line]) -> str:
        rows = (
            f"<span>{mathml(left, True) if left else ''}</span>"
            f"""<span{' class="continued"' * continued}>{mathml(right, True)}</span>"""
            for left, right, continued in lines
        )
        return '<div class="display">\n' + "\n".join(rows) + "\n</div>"

    def table(self, rows: Sequence[Sequence[str]], widths: Sequence[float]) -> str:
        tags = ["th", *["td"] * (len(rows) - 1)]
        lines = ("".join(f"<{tag}>{cell}</{tag}>" for cell in row) for tag, row in zip(tags, rows, strict=True))
        return '<div class="table"><table>\n' + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table></div>"

    def bullets(self, items: Sequence[str]) -> str:
        return "<ul>\n" + "".join(f"<li>{item}</li>\n" for item in items) + "</ul>"

    def figure(self, figure: doc.Figure) -> str:
        drawing, after = self.drawing(figure, svg)
        return f"<figure>\n{drawing}\n<figcaption>{self.inline(figure.caption)}</figcaption>\n</figure>{after}"

    def page(self, body: str) -> str:
        if self.document.title is None:
            return body + "\n"
        title, subtitle = self.text(self.document.title), self.text(self.document.subtitle or "")
        return environment("reports").get_template("page.html.jinja").render(title=title, subtitle=subtitle, body=body)
