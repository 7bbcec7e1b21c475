import re
from html.parser import HTMLParser

import pytest
import sympy as sp
from markdown_it import MarkdownIt

from symepi.report import document as doc
from symepi.report.figures.layout import lay_out
from symepi.report.maths.notation import Notation
from symepi.report.render import render

S, E, I, R = STATES = sp.symbols("S E I R")
beta, mu, wide = sp.symbols("beta_hv mu Lambda_MW")
LONG = sp.expand((beta + wide * S - mu + I) ** 4)
HOSTILE = [
    r"\input{report.log} \end{document} $x$ 100% a_b #1 & ~ ^ {",
    '<script>alert(1)</script> <img src=x onerror="y"> &amp;',
    "[link](http://example.org) ![i](x) **b** `c` | d <http://example.org>",
    "\x1b[31mred\x1b]0;title\x07 \x9b2J \u202e \x00",
    "# heading\n\n- item\n\n    code",
    "1. first",
    "[3] *a* é ß β ≤ 日本 😀",
    "x" * 300,
]


def everywhere(text):
    """A document with the text in every place that takes text."""
    blocks = [
        doc.Heading(text),
        doc.Paragraph(text),
        doc.Paragraph("and ", doc.Code(text), " ", doc.Badge(text[:40]), " ", doc.Strong(text)),
        doc.Bullets([text, text]),
        doc.Table([text, "b"], [(text, doc.Code(text)), (text, 1)]),
        doc.BarChart([("a", 1.0)], text),
    ]
    return doc.Document(text, blocks, text)


def crowded():
    matrix = sp.Matrix(7, 7, lambda i, j: (wide * S + beta * I) ** (i - j) * int(i != 3))
    curve = doc.PlotLine([1, 2, 3, 4], [1e-9, float("nan"), 3e-9, 2e-9], S)
    flows = [(None, S, wide), (S, E, beta * S * I / (S + I + R)), (E, I, mu * E), (I, S, mu * I), (R, None, mu * R)]
    blocks = [
        doc.equations({S: LONG / (LONG + 1), I: sp.sqrt(LONG), E: sp.exp(-LONG), R: sp.Integer(7) ** 300}),
        doc.Display(sp.And(LONG > 0, sp.Or(LONG < 1, mu > 1)), sp.Abs(LONG) ** 3),
        doc.Paragraph("so ", LONG / (LONG + 1), "."),
        doc.Table(["a", "b", "c"], [(LONG, "word " * 60, 1 / LONG)]),
        doc.Group([doc.Matrix(sp.Symbol("J"), matrix)], "*"),
        doc.Matrix(sp.Symbol("V"), sp.eye(50) * mu),
        doc.Plot([curve, doc.PlotLine([2], [1e-9], "here", "points")], mu, I, "a plot"),
        doc.Plot([doc.PlotLine([1, 9, 9], [1, 1, 5], "stable", "filled")], mu, beta, "a region"),
        doc.Plot([doc.PlotLine([0, 1], [5, 5])], "t", "", "a constant"),
        doc.BarChart([(mu, -1.0), (beta, 0.5)], "bars"),
        doc.FlowDiagram(STATES, flows, [E, I], "flows"),
    ]
    return doc.Document("Crowded", blocks, states=STATES)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("text", HOSTILE)
def test_text_adds_no_element_to_html(text):
    assert Page(render(everywhere(text), "html")).tags == Page(render(everywhere("plain"), "html")).tags


@pytest.mark.parametrize("text", HOSTILE)
def test_text_adds_no_element_to_markdown(text):
    def page(words):
        return Page(MarkdownIt("commonmark").enable("table").render(render(everywhere(words), "markdown")))

    assert page(text).tags == page("plain").tags
    assert not text.isprintable() or text in page(text).text


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "html"])
def test_no_control_character_gets_through(format):
    assert render(everywhere(HOSTILE[3]), format).replace("\n", "").isprintable()


def test_hostile_text_compiles_as_text(pdflatex):
    blocks = [block for text in HOSTILE for block in everywhere(text).blocks]
    blocks += [doc.Display(sp.Symbol(name) ** 2) for name in (r"\input{x}", "a$b", "été", "日本", "S^*")]
    source = render(doc.Document(HOSTILE[0], blocks), "latex")
    assert source.isascii() or set(filter(lambda c: not c.isascii(), source)) == {"ß"}
    assert r"\input" not in source and source.count(r"\end{document}") == 1
    assert "Overfull" not in pdflatex(source)


def test_nothing_runs_off_a_latex_page(pdflatex):
    assert "Overfull" not in pdflatex(render(crowded(), "latex"))


def test_nothing_runs_off_a_terminal():
    assert max(map(len, render(crowded(), "text").splitlines())) <= 100


def test_html_needs_no_network():
    page = Page(render(crowded(), "html"))
    assert {"math", "svg", "mfrac"} <= {*page.tags} and not {"script", "link"} & {*page.tags}
    assert not [name for name, _ in page.attributes if name in ("src", "href")]


def test_a_wide_matrix_names_its_long_entries_and_defines_each():
    text = render(doc.Document(None, [doc.Matrix(sp.Symbol("J"), sp.Matrix([[LONG, mu], [0, LONG + 1]]))]), "text")
    assert re.search(r"\[ J\[1,1\] +mu \]\n +\[ +0 +J\[2,2\] \]", text)
    assert re.findall(r"(J\[\d,\d\]) =", text) == ["J[1,1]", "J[2,2]"]


def test_a_big_matrix_lists_its_entries():
    text = render(doc.Document(None, [doc.Matrix(sp.Symbol("V"), sp.eye(50) * mu)]), "text")
    assert re.findall(r"V\[(\d+),\1\] += mu", text) == [str(i) for i in range(1, 51)]


def test_markdown_refers_to_files_beside_it():
    blocks = [doc.Picture("orbit", "figures/a b.png"), doc.Paragraph(doc.Link("model", "sir.toml"))]
    page = Page(MarkdownIt().render(render(doc.Document("t", blocks), "markdown")))
    assert {("src", "figures/a%20b.png"), ("href", "sir.toml")} <= {*page.attributes}


def test_labels_in_a_diagram_do_not_collide():
    chain = [(a, b, beta * a) for a, b in [(S, E), (E, I), (I, R), (R, S), (I, S), (S, R), (E, S)]]
    flows = [(None, S, wide), *chain, *((state, None, mu * state) for state in STATES)]
    layout = lay_out(doc.FlowDiagram(STATES, flows, [], ""), Notation(STATES))
    labels = [*(node for node, _ in layout.compartments), *(arrow.label for arrow in layout.arrows)]
    assert len(layout.arrows) == len(flows)
    assert not any(a.overlaps(b) for i, a in enumerate(labels) for b in labels[:i])
