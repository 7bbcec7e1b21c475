"""A whole LaTeX document for pdflatex. Its formulas need only amsmath, so they can be pasted into a paper."""

import re
from collections.abc import Iterable, Sequence

from symepi.report import document as doc
from symepi.report.figures import tikz
from symepi.report.maths.boxes import Box, is_tall
from symepi.report.maths.tex import escape, tex
from symepi.report.render.base import Line, Renderer
from symepi.templating import environment

_LONG_WORD = 24  # characters, after which a word may break anywhere
_TWO_MATRICES = re.compile(r"(\\begin\{align\*\}\n[A-Z] &=.*)\n\\end\{align\*\}\n\n\\begin\{align\*\}\n(?=[A-Z] &=)")


class Latex(Renderer):
    def text(self, text: str) -> str:
        parts = re.split(rf"(?<=\S{{{_LONG_WORD}}})(?=\S)", text)
        return r"\allowbreak{}".join(map(escape, parts))

    def math(self, box: Box, large: bool = False) -> str:
        return "$" + r"\displaystyle " * (large and is_tall(box)) + tex(box) + "$"

    def strong(self, body: str) -> str:
        return f"\\textbf{{{body}}}"

    def code(self, text: str) -> str:
        return f"\\texttt{{{self.text(text).replace('--', '-{}-')}}}"

    def badge(self, badge: doc.Badge) -> str:
        return f"\\textcolor{{{badge.tone}}}{{\\textsf{{\\textbf{{[{self.text(badge.text)}]}}}}}}"

    def heading(self, body: str, level: int) -> str:
        return f"\\{'sub' * (level - 1)}section*{{{body}}}"

    def blocks(self, blocks: Iterable[doc.Block]) -> str:
        """A blank line before a display would make an empty line of text, and so would one matrix after another."""
        body = _TWO_MATRICES.sub(lambda found: found[1] + " \\\\[1ex]\n", super().blocks(blocks))
        return body.replace("\n\n\\begin{align*}", "\n\\begin{align*}")

    def display(self, lines: Sequence[Line]) -> str:
        return f"\\begin{{align*}}\n{aligned_rows(lines)}\n\\end{{align*}}"

    def table(self, rows: Sequence[Sequence[str]], widths: Sequence[float]) -> str:
        columns = "".join(f">{{\\raggedright\\arraybackslash}}p{{{width + 0.3:.1f}em}}" for width in widths)
        head, *body = (" & ".join(row) + r" \\" for row in rows)
        body = [f"\\addlinespace {row} \\addlinespace" if r"\frac" in row else row for row in body]
        top = [f"\\begin{{longtable}}[l]{{@{{}}{columns}@{{}}}}", r"\toprule", head, r"\midrule \endhead"]
        return "\n".join([*top, *body, r"\bottomrule", r"\end{longtable}"])

    def bullets(self, items: Sequence[str]) -> str:
        return "\n".join([r"\begin{itemize}", *(f"\\item {item}" for item in items), r"\end{itemize}"])

    def figure(self, figure: doc.Figure) -> str:
        drawing, after = self.drawing(figure, tikz)
        body = f"\\begin{{reportfigure}}\n{drawing}\n\\par\\small {self.inline(figure.caption)}\n\\end{{reportfigure}}"
        return "\n\n".join(filter(None, [f"\\ifdrawing\n{body}\n\\fi", after]))

    def page(self, body: str) -> str:
        if self.document.title is None:
            return body + "\n"
        marks = {"block_start_string": "<%", "block_end_string": "%>", "comment_start_string": "<#"}
        page = environment("reports", variable_start_string="<<", variable_end_string=">>", **marks)
        title, subtitle = self.text(self.document.title), self.text(self.document.subtitle or "")
        drawings = r"\ifdrawing" in body
        return page.get_template("page.tex.jinja").render(title=title, subtitle=subtitle, body=body, drawings=drawings)


def aligned_rows(lines: Sequence[Line]) -> str:
    """The body of an `align*` or `aligned` environment."""
    rows = [
        f"{tex(left)} &{tex(right).removeprefix('{} ')}" if left else "&" + r"\qquad " * continued + tex(right)
        for left, right, continued in lines
    ]
    return " \\\\\n".join(rows)
