"""Draw the README's picture, docs/pictures/overview.png. Run as ``python -m tools.readme_picture``."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pvlib
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

import xdiffuse
from tools.manual_pictures import save

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "overview.png"
DIFFUSE, DIRECT = "#3B8BC2", "#F5C04A"


def draw_days(ax: Axes) -> None:
    station = xdiffuse.open_dataset(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", year=2021)
    split = station.ghi.diffuse.separate().sel(time=slice("2021-04-13T06", "2021-04-17T05"))
    hours = np.arange(split.sizes["time"]) + 0.5
    ax.plot(hours, split.ghi, color="0.1", lw=1.2, label="global (input)")
    ax.fill_between(hours, split.dhi, split.ghi, color=DIRECT, lw=0, label="direct")
    ax.fill_between(hours, split.dhi, color=DIFFUSE, lw=0, label="diffuse")
    ax.set_xticks(range(12, 96, 24), [f"{day} April" for day in range(13, 17)])
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(0, 96), ylim=(0, 1000), ylabel="Horizontal irradiance (W/m²)")
    ax.set_title("One station: Greensboro, North Carolina (TMY3)", loc="left", fontsize="medium")
    ax.legend(loc="upper left", frameon=False)
    ax.spines[["top", "right"]].set_visible(False)


def draw_map(ax: Axes) -> None:
    cube = xdiffuse.example_cube(days=1, resolution=0.25).sel(lat=slice(28, 62), lon=slice(-14, 32))
    cube.diffuse.separate().dni.sel(time="2021-06-20T11").diffuse.plot.map(ax=ax)
    ax.set(title="", xlabel="", ylabel="", xticks=[], yticks=[])
    ax.set_title("A grid: one hour of generated clouds", loc="left", fontsize="medium")
    mesh = ax.collections[0]
    mesh.set(cmap=LinearSegmentedColormap.from_list("sky", [DIFFUSE, "#F4F1E4", DIRECT]), clim=(0, 900))
    mesh.colorbar.set_label("Direct normal irradiance (W/m²)")


def main() -> None:
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(10, 3.3), dpi=150, width_ratios=(1.8, 1), layout="constrained"
    )
    draw_days(left)
    draw_map(right)
    save(figure, PICTURE, dpi=150)


if __name__ == "__main__":
    main()
