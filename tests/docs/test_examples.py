"""The code in the README, the manual and the docstrings runs, and prints what they show."""

import doctest
import importlib
import warnings
from itertools import pairwise
from pathlib import Path

import matplotlib
import pytest
from markdown_it import MarkdownIt
from matplotlib import pyplot

import xdiffuse

ROOT = Path(__file__).parents[2]


def examples(markdown):
    """Each ``python`` block's code, on its lines of the page, and the ``text`` block directly after it."""
    return [
        ("\n" * (block.map[0] + 1) + block.content, after.content if after and after.info == "text" else None)
        for block, after in pairwise([*MarkdownIt().parse(markdown), None])
        if block.info == "python"
    ]


def lines(text):
    return [line.rstrip() for line in text.rstrip().splitlines()]


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if examples(page.read_text("utf-8"))
]
MODULES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(ROOT.glob("xdiffuse/**/*.py"))
    if ">>> " in file.read_text("utf-8")
]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a page as a reader would: in order, in an empty folder, without the reference data."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("XDIFFUSE_REFERENCE", raising=False)
    monkeypatch.delenv("COLUMNS", raising=False)
    matplotlib.use("agg")

    def run(page):
        namespace = {"__name__": "__main__"}
        for code, shown in examples(page.read_text("utf-8")):
            with warnings.catch_warnings():
                warnings.simplefilter("error", xdiffuse.XdiffuseWarning)
                exec(compile(code, page, "exec"), namespace)
            printed = capsys.readouterr().out
            assert shown is None or lines(printed) == lines(shown), f"{code.strip()}\nprinted\n{printed}"

    yield run
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(run, page):
    run(page)


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("print(1)", AssertionError),
        ("import xdiffuse.errors; print(2); xdiffuse.errors.warn('doubt')", xdiffuse.XdiffuseWarning),
    ],
)
def test_a_wrong_page_fails(run, tmp_path, code, error):
    page = tmp_path / "page.md"
    page.write_text(f"```python\n{code}\n```\n\n```text\n2\n```\n")
    with pytest.raises(error):
        run(page)


@pytest.mark.parametrize("module", MODULES)
def test_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(module), verbose=False)
    assert attempted and not failed


def test_the_citation_is_of_this_version():
    assert f"\nversion: {xdiffuse.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
