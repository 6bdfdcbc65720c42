"""What the plots share: axes, colours and labels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from xdiffuse.errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's colours, which colour-blind readers can tell apart. Lines also differ in their dashes.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
#: Paul Tol's "muted" scheme, for areas of up to nine kinds.
AREAS = ("#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677", "#44AA99", "#882255", "#999933", "#AA4499")

ZONE_NAMES = {"AR": "AR, arid", "HA": "HA, high albedo", "TM": "TM, temperate", "TR": "TR, tropical"}
KT_LABEL = "Clearness index kt"
QUANTITIES = {"dhi": ("DHI", " (W/m²)"), "dni": ("DNI", " (W/m²)"), "kd": ("diffuse fraction kd", "")}


def require_matplotlib() -> None:
    """Every plot calls this first, so that the lack of matplotlib does not show only after a long computation."""
    require("matplotlib", "plot", "Plotting")


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.8)) -> Axes:
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot", "Plotting")
    return pyplot.subplots(figsize=size, layout="compressed")[1]


def line(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def units(attrs: Mapping[Any, Any]) -> str:
    """CF units as they are printed; empty for a pure number."""
    text = str(attrs.get("units", "1"))
    return "" if text == "1" else text.replace("W m-2", "W/m²")


def plain(text: object) -> str:
    """Text from the data, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def legend(ax: Axes, pairs: list[Any], **options: Any) -> None:
    """From pairs of a name and what was drawn for it."""
    # The space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [plain(f" {name}" if name.startswith("_") else name) for name, _ in pairs]
    ax.legend([handle for _, handle in pairs], labels, fontsize="small", **options)


def patch(colour: str) -> Any:
    """A legend's swatch."""
    from matplotlib.patches import Patch

    return Patch(facecolor=colour, edgecolor="0.5", linewidth=0.5)


def discrete(colours: list[str]) -> dict[str, Any]:
    """Options that draw the numbers 0, 1, 2... in these colours."""
    from matplotlib.colors import ListedColormap

    return {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(colours) - 0.5}


def colourbar(ax: Axes, drawn: Any, **options: Any) -> Any:
    """A colour bar that stays beside its axes, at their height, whatever their aspect."""
    return ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.035, 1)), **options)
