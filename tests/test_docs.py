"""Run the manual: every snippet of every page, and every example in a docstring. Links must lead somewhere."""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [path for path in sorted((ROOT / "src").rglob("*.py")) if ">>> " in path.read_text("utf-8")]

FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:linfrac|echo) .*)$", re.MULTILINE)  # `echo` writes a file for a later command
DECIDED = (0, 3)  # the exit codes of a command that reached a verdict


def script_of(page):
    """One program that runs the page's snippets in order. A traceback gives the page's own line numbers."""
    text, steps = page.read_text("utf-8"), []
    for block in FENCED.finditer(text):
        if block[1] == "python":
            code = "\n" * text.count("\n", 0, block.start(2)) + block[2]
            steps.append(f"exec(compile({code!r}, {str(page)!r}, 'exec'))")
        elif block[1] == "console":
            steps += [
                f"assert __import__('subprocess').call({line!r}, shell=True) in {DECIDED}, {line!r}"
                for line in COMMAND.findall(block[2])
            ]
    return "\n".join(steps)


def run(script, folder):
    """In a process of its own, as a page may change JAX's settings or register something."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    return subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True)


def prose_of(page):
    return FENCED.sub("", page.read_text("utf-8"))


def links_of(page):
    return re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose_of(page)))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name)
def test_snippets(page, tmp_path):
    if page.name == "torch.md":
        pytest.importorskip("torch")
    ran = run(script_of(page), tmp_path)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize("snippet", ["python\nassert 1 + 1 == 3", "console\n$ linfrac solve absent.json"])
def test_a_broken_snippet_is_noticed(snippet, tmp_path):
    (page := tmp_path / "page.md").write_text(f"# Title\n\n```{snippet}\n```\n")
    assert "AssertionError" in run(script_of(page), tmp_path).stderr


def test_the_readmes_first_command_solves_its_example(tmp_path):
    (command,) = re.findall(r"^python3 -m venv .*&& (linfrac .*)$", PAGES[0].read_text("utf-8"), re.MULTILINE)
    assert "OPTIMAL" in run(f"import os; os.system({command!r})", tmp_path).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in links_of(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert {ROOT / path for path, _ in links_of(PAGES[0])} >= set(PAGES[1:])


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT / "src")))
def test_docstring_examples(path):
    name = ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__")
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, attempted > 0) == (0, True)
