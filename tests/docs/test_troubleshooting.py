"""The page "My numbers look wrong" quotes every warning, and quotes only what the source still says."""

import ast
import re
from functools import cache
from pathlib import Path

import xdiffuse

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "how-to" / "troubleshooting.md").read_text("utf-8")
#: The code spans in the first column of the tables of messages. "…" stands for what varies.
QUOTES = [
    quote
    for first_cell in re.findall(r"^\| (`.*?`) \|", PAGE.partition("## Warnings")[2], re.M)
    for quote in re.findall(r"`(.*?)`", first_cell)
]
#: The calls that are given a warning's text, and the names that hold or return one.
WARNS = re.compile(r"(^|\.)(warn|with_warning|Objection|doubts\.add|warnings\.add)$")
HOLDS_WARNING = re.compile(r"warning$|_?warning_")


@cache
def sources():
    return {file: ast.parse(file.read_text("utf-8")) for file in sorted(ROOT.glob("xdiffuse/**/*.py"))}


def texts(node):
    """The strings under a node, other than docstrings, with "…" for each field of an f-string."""
    if isinstance(node, ast.Constant):
        yield from [node.value] * isinstance(node.value, str)
    elif isinstance(node, ast.JoinedStr):
        yield "".join(piece.value if isinstance(piece, ast.Constant) else "…" for piece in node.values)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def says(text, quote):
    return re.search(".*".join(re.escape(words.strip()) for words in quote.split("…")), text)


def warnings_in(tree):
    """The line and the text of each warning, including that of the local variables that it is built from."""
    for function in ast.walk(tree):
        if not isinstance(function, ast.FunctionDef):
            continue
        nodes = list(ast.walk(function))
        assigned = [(ast.unparse(node.targets[0]), node) for node in nodes if isinstance(node, ast.Assign)]
        sites = [
            node for node in nodes if isinstance(node, ast.Call) and WARNS.search(ast.unparse(node.func))
        ]
        sites += [node for name, node in assigned if HOLDS_WARNING.match(name)]
        sites += [
            node for node in nodes if isinstance(node, ast.Return) and HOLDS_WARNING.match(function.name)
        ]
        for site in sites:
            names = {node.id for node in ast.walk(site) if isinstance(node, ast.Name)}
            used = [site, *(node for name, node in assigned if name in names)]
            # A call without words of its own passes on a text that is found where it is written.
            if words := [text for node in used for text in texts(node) if len(text.split()) > 3]:
                yield site.lineno, " ".join(words)


def unquoted(tree):
    return [found for found in warnings_in(tree) if not any(says(found[1], quote) for quote in QUOTES)]


def test_every_quote_is_in_the_source():
    everything = "\n".join(text.replace("\n", " ") for tree in sources().values() for text in texts(tree))
    assert len(QUOTES) > 100
    assert [quote for quote in QUOTES if not says(everything, quote)] == []


def test_every_warning_is_quoted():
    missing = [
        f"{file.relative_to(ROOT)}:{line}: {text}"
        for file, tree in sources().items()
        for line, text in unquoted(tree)
    ]
    assert not missing, "Add to docs/how-to/troubleshooting.md:\n" + "\n".join(missing)


def test_a_new_warning_is_noticed():
    code = (
        "def f(x):\n  text = f'The moon is {x} too bright.'\n  warn(text)\n  warn(f'{x} has no workers yet.')"
    )
    assert unquoted(ast.parse(code)) == [(3, "The moon is … too bright.")]


def test_every_class_of_error_has_a_section():
    classes = {name for name in xdiffuse.__all__ if name.endswith("Error")} - {"XdiffuseError"}
    assert classes and classes == set(re.findall(r"^### (\w+Error)$", PAGE, re.M))
