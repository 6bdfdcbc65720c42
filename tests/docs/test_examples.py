"""The code in the README, the manual and the docstrings runs, and prints what they show."""

import doctest
import importlib
import re
import shlex
import shutil
import warnings
from itertools import pairwise
from pathlib import Path

import matplotlib
import pytest
from click.testing import CliRunner
from markdown_it import MarkdownIt
from matplotlib import pyplot

import xdiffuse
from tests.docs import stand_ins
from xdiffuse.cli import main

ROOT = Path(__file__).parents[2]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
#: An example that needs a server or a cluster is only parsed.
REMOTE = re.compile(r"://|--scheduler|SLURMCluster")


def examples(markdown):
    """Each ``python`` block's code, on its lines of the page, and the ``text`` block directly after it."""
    return [
        ("\n" * (block.map[0] + 1) + block.content, after.content if after and after.info == "text" else None)
        for block, after in pairwise([*MarkdownIt().parse(markdown), None])
        if block.info == "python"
    ]


def lines(text):
    return [line.rstrip() for line in text.rstrip().splitlines()]


def blocks(page, language):
    return [block.content for block in MarkdownIt().parse(page.read_text("utf-8")) if block.info == language]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


PAGES = [page for page in MANUAL if blocks(page, "python")]
#: The architecture page's code is excerpts of the source.
PAGES_WITH_OWN_FILES = [page for page in MANUAL if blocks(page, "py") and page.name != "architecture.md"]
COMMANDS = sorted(
    {
        shlex.join(shlex.split(line, comments=True)[1:])
        for page in MANUAL
        for line in "".join(blocks(page, "sh")).splitlines()
        if line.startswith("xdiffuse ")
    }
)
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
            if "import atlite" in code:
                pytest.importorskip("atlite")
            with warnings.catch_warnings():
                warnings.simplefilter("error", xdiffuse.XdiffuseWarning)
                exec(compile(code, page, "exec"), namespace)
            printed = capsys.readouterr().out
            assert shown is None or lines(printed) == lines(shown), f"{code.strip()}\nprinted\n{printed}"

    yield run
    pyplot.close("all")


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand_ins")
    stand_ins.write(folder)
    return folder


@pytest.fixture
def own_files(generated, tmp_path, monkeypatch):
    """Work in a folder that holds a stand-in for each file of the reader's."""
    shutil.copytree(generated, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_page(run, page):
    run(page)


@pytest.mark.filterwarnings("error::xdiffuse.XdiffuseWarning")
@pytest.mark.parametrize("page", PAGES_WITH_OWN_FILES, ids=name_of)
def test_code_for_the_readers_own_files(own_files, page):
    for code in blocks(page, "py"):
        compiled = compile(code, page, "exec")
        if not REMOTE.search(code):
            exec(compiled, {"xdiffuse": xdiffuse})


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_command(own_files, command):
    name, *rest = shlex.split(command)
    if REMOTE.search(command):
        main.commands[name].make_context(name, rest)
        return
    if "-o" in rest:
        Path(rest[rest.index("-o") + 1]).unlink(missing_ok=True)
    result = CliRunner().invoke(main, [name, *rest], catch_exceptions=False)
    assert result.exit_code == 0 and "warning" not in result.stderr.lower(), result.output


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
