"""Draw the manual's pictures from its own examples. Run as ``python -m tools.manual_pictures [PAGE...]``.

A picture is the figure that the last ``python`` block above it on the page has drawn.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).parents[1] / "docs"
CODE_OR_PICTURE = re.compile(
    r"^```python\n(?P<code>.*?)^```$|^!\[[^\]]*\]\((?P<picture>[^)]+)\)", re.S | re.M
)


def save(figure: Figure, path: Path, dpi: int = 100) -> None:
    figure.savefig(path, dpi=dpi, bbox_inches="tight")
    # A palette keeps the file small.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MEDIANCUT).save(path, optimize=True)


def draw(page: Path) -> None:
    blocks = list(CODE_OR_PICTURE.finditer(page.read_text("utf-8")))
    while blocks and blocks[-1]["code"]:
        blocks.pop()
    namespace = {"__name__": "__main__"}
    for block in blocks:
        if block["code"]:
            plt.close("all")
            with contextlib.redirect_stdout(io.StringIO()):
                exec(block["code"], namespace)
        elif plt.get_fignums():
            save(plt.gcf(), page.parent / block["picture"])
            print(block["picture"])
    plt.close("all")


def main() -> None:
    plt.switch_backend("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(DOCS.rglob("*.md")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            draw(page)


if __name__ == "__main__":
    main()
