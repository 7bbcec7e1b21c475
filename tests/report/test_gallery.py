"""The reports of the example models fit the page in every format."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import symepi
from symepi.report.analysis import analysis_document
from symepi.report.document import Document, Group
from symepi.report.render import render

pytestmark = pytest.mark.slow

GALLERY = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))
MEASURE = """<script>onload = () => {
  const parts = document.querySelectorAll("html, .display, .table, p, li");
  const wide = [...parts].filter(e => e.scrollWidth > e.clientWidth + 2);
  const typeset = document.querySelector("mfrac").getBoundingClientRect().height > 25;
  document.body.textContent = `typeset ${typeset}; too wide [${wide.map(e => e.textContent.slice(0, 60))}]`;
}</script>"""


@pytest.fixture(scope="module")
def reports():
    """All in one document, so that TeX and the browser start once."""
    documents = [analysis_document(symepi.analyze(symepi.load(path), budget=2), True) for path in GALLERY]
    assert len(documents) > 10
    return Document("Gallery", [Group(document.blocks, states=document.states) for document in documents])


@pytest.mark.exhaustive
def test_text_fits_a_terminal(reports):
    assert max(map(len, render(reports, "text").splitlines())) <= 100


def test_latex_compiles_with_nothing_overfull(pdflatex, reports):
    assert re.findall("Overfull.*", pdflatex(render(reports, "latex"))) == []


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_html_is_typeset_and_needs_no_sideways_scrolling(reports, tmp_path):
    page = re.sub(r'<meta http-equiv="Content-Security-Policy".*', lambda _: MEASURE, render(reports, "html"))
    (tmp_path / "page.html").write_text(page, encoding="utf-8")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-sync"]
    flags += ["disable-component-update", f"user-data-dir={tmp_path / 'profile'}", "window-size=1000,800", "dump-dom"]
    flags += ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []  # else it will not start as root
    command = ["chromium", *(f"--{flag}" for flag in flags), (tmp_path / "page.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    assert "typeset true; too wide []" in shown.partition("<body>")[2]
