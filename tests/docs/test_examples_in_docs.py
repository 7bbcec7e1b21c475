"""Every example in the manual runs, and prints what the manual says it prints.

The fenced blocks of a page run in order, in one scratch folder that holds a copy of examples/ and paper_checks/:

- `toml`: a whole model must load. One whose first line is `# name.toml` is saved under that name.
- `python`: the blocks of a page share their variables.
- `console`: each `$ symepi` line is run. The lines below it must be in its output; `...` stands for anything.
"""

import itertools
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import symepi
from symepi.cli import main

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_toml(source):
    saved = re.match(r"# (\S+\.toml)\n", source)
    path = Path(saved[1] if saved else "unnamed.toml")
    path.write_text(source, encoding="utf-8")
    if {"equations", "flows"} & tomllib.loads(source).keys():
        assert symepi.load(path).states


def run_console(source, capsys):
    for session in re.split(r"^\$ ", source.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = session.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        if program != "symepi":
            continue
        capsys.readouterr()
        status = main(list(itertools.takewhile(lambda word: word not in ("|", ">"), arguments)))
        printed = capsys.readouterr()
        assert status in ([2] if "error:" in shown else [0, 1] if "check" in arguments else [0]), (command, printed.err)
        output = " ".join((printed.err + printed.out).split())
        for piece in re.split(r"\n|\.\.\.", shown):
            assert " ".join(piece.split()) in output, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page(page, tmp_path, monkeypatch, capsys):
    for folder in ("examples", "paper_checks"):
        if (ROOT / folder).is_dir():
            shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    variables = {"__name__": "__main__"}
    for block in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        language = block.info.strip() if block.type == "fence" else None
        if language == "toml":
            run_toml(block.content)
        elif language == "console":
            run_console(block.content, capsys)
        elif language == "python":
            exec(compile("\n" * (block.map[0] + 1) + block.content, str(page), "exec"), variables)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(
        r"\]\((?!\w+:|#)([^)#\s]+)", re.sub(r"(`+).*?\1", "", page.read_text("utf-8"), flags=re.DOTALL)
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []
