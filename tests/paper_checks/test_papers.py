"""Every claim of the four papers gets its expected verdict, and their pages are current."""

import re
from itertools import zip_longest

import pytest
from PIL import Image

import symepi
from paper_checks import FOLDERS, drawing, page, paper

pytestmark = pytest.mark.slow

SYSTEMS = {f"{name}/{system.path.stem}": system for name in FOLDERS for system in paper(name).systems}
each_system = pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
each_paper = pytest.mark.parametrize("name", FOLDERS)

NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?(?:e[-+]\d+)?%?)")


def without_evidence(text):
    """The page less the column that quotes the checker, whose words and counterexamples are free to change."""
    lines, column = [], None
    for line in text.splitlines():
        cells = re.split(r"(?<!\\)\|", line)
        if not line.startswith("|"):
            column = None
        elif f" {page.EVIDENCE} " in cells:
            column = cells.index(f" {page.EVIDENCE} ")
        lines.append("|".join(cell for index, cell in enumerate(cells) if index != column))
    return lines


def alike(old, new):
    """The same line, but for a last digit or a sampled share."""
    old, new = NUMBER.split(old), NUMBER.split(new)
    return old[::2] == new[::2] and all(map(close, old[1::2], new[1::2]))


def close(old, new):
    if old.endswith("%") and new.endswith("%"):
        return abs(float(old[:-1]) - float(new[:-1])) <= 3
    return old == new or ("%" not in old + new and float(old) == pytest.approx(float(new), rel=1e-3))


def stale_lines(old, new):
    pairs = zip_longest(without_evidence(old), without_evidence(new), fillvalue="(no line)")
    return [pair for pair in pairs if not alike(*pair)]


@each_system
def test_each_verdict_is_the_one_expected(system):
    expected = {claim.id: claim.expect for claim in system.model.claims}
    assert {verdict.id: verdict.verdict for verdict in system.verdicts} == expected


@each_system
def test_just_the_failing_claims_have_a_note_and_a_proved_correction(system):
    claims = {claim.id: claim for claim in system.model.claims}
    failing = [claim for claim in claims.values() if claim.expect in page.FAILURES]
    assert {id for id in claims if id.endswith(page.REPAIR)} == {claim.id + page.REPAIR for claim in failing}
    for claim in failing:
        assert page.is_printed(claim) and claim.where and claim.note
        assert claims[claim.id + page.REPAIR].expect == "proved"


@each_system
def test_just_the_simulations_are_left_as_supported(system):
    for claim in system.model.claims:
        assert (claim.expect == "supported") == (claim.until is not None)


@each_system
def test_the_certificate_verifies_and_has_each_exact_verdict(system):
    result = symepi.verify(system.certificate)
    assert result.accepted, result
    exact = {claim.id: claim.expect for claim in system.model.claims if claim.until is None}
    assert {each.id: each.verdict for each in result.statements if each.id in exact} == exact


@each_paper
def test_the_folder_holds_the_declared_models_and_figures(name):
    assert set(FOLDERS[name].glob("*.toml")) == {system.path for system in paper(name).systems}
    assert {file.name for file in FOLDERS[name].glob("*.png")} == {figure.file for figure in paper(name).figures}


@each_paper
def test_the_page_is_current(name):
    written = (FOLDERS[name] / "README.md").read_text(encoding="utf-8")
    assert not stale_lines(written, page.markdown(paper(name))), f"run python -m paper_checks {name}"


@each_paper
def test_the_figures_can_be_redrawn(name, tmp_path):
    for figure in paper(name).figures:
        drawing.save(figure, tmp_path / figure.file)
        with Image.open(tmp_path / figure.file) as new, Image.open(FOLDERS[name] / figure.file) as old:
            assert new.size == old.size


@pytest.mark.parametrize(
    "before, after, stale",
    [
        ("a = 2", "a = 3", False),
        ("0.9958", "0.9957", False),
        ("30%", "31%", False),
        ("30%", "40%", True),
        ("0.9958", "1.002", True),
        ("refuted", "vacuous", True),
        ("30% |\n", "30% |\nmore\n", True),
        ("| 0.9958 | 30% |\n", "", True),
    ],
)
def test_staleness_goes_by_verdicts_and_results(before, after, stale):
    text = f"| Verdict | {page.EVIDENCE} |\n| refuted | a = 2 |\n\n| x | y |\n| 0.9958 | 30% |\n"
    assert bool(stale_lines(text, text.replace(before, after))) == stale
