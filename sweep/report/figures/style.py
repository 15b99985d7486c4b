"""The look of the figures, and the lines through the grid that they draw."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sweep.report.palette import BAND, BLUE, GREY, PURPLE, RED, SKY
from sweep.report.slices import anchor
from sweep_kernels.arrays import Floats

_SYMBOLS = {
    "k": "$k$",
    "c": "cost",
    "top": "$m$",
    "log_c": r"$\log c$",
    "delta": r"$\delta$",
    "prior_variance": r"$\sigma_0^2$",
    "sampling_variance": r"$\lambda$",
}
_MOST_MARKERS = 30
_BOUNDS: dict[str, dict[str, Any]] = {
    "simple": {"label": "UB$^s$ (simple)", "color": GREY, "linestyle": ":", "marker": "^"},
    "lagrangian": {"label": "UB$^*$ (lagrangian)", "color": RED, "linestyle": "--", "marker": "s"},
    "whittle": {"label": "whittle", "color": PURPLE, "linestyle": "-.", "marker": "v"},
    "pairwise": {"label": "pairwise", "color": SKY, "marker": "P"},
    "dual": {"label": "dual", "color": BLUE, "marker": "v"},
}
PAPER_LB = "LB (best of the paper's nine policies)"


class Line(NamedTuple):
    """The results along one axis, with the others held."""

    axis: str
    data: xr.Dataset
    x: Floats
    title: str


def grid_axes(dataset: xr.Dataset) -> dict[str, Floats]:
    return {str(name): dataset[name].values for name in dataset["complete"].dims}


def positions(dataset: xr.Dataset, axis: str) -> Floats:
    return np.asarray(dataset[_shown_as(dataset, axis)].values)


def _shown_as(dataset: xr.Dataset, axis: str) -> str:
    """The paper's cost is shown by its logarithm. With a user's alternatives, c is shown as it was given."""
    return "log_c" if axis == "c" and "alternative" not in dataset.dims else axis


def symbol(dataset: xr.Dataset, axis: str) -> str:
    return (
        "cost factor" if axis == "c" and "alternative_cost" in dataset else _SYMBOLS[_shown_as(dataset, axis)]
    )


def held(dataset: xr.Dataset, *free: str) -> tuple[xr.Dataset, str]:
    """The dataset with all axes but the free ones at the anchor, and a title that says where."""
    at = {
        name: i
        for name, i in anchor({n: v.tolist() for n, v in grid_axes(dataset).items()}).items()
        if name not in free
    }
    title = ",  ".join(
        f"{symbol(dataset, name)} = {positions(dataset, name)[i]:.4g}".replace("= -", "= −")
        for name, i in at.items()
        if not _changes_nothing(dataset, name, i)
    )
    return dataset.isel(at), title


def _changes_nothing(dataset: xr.Dataset, axis: str, position: int) -> bool:
    """Whether a table's alternatives are as they were given."""
    value = dataset[axis].values[position]
    is_plain = (axis, value) == ("delta", 0) or ((axis, value) == ("c", 1) and "alternative_cost" in dataset)
    return "alternative" in dataset.dims and bool(is_plain)


def lines(dataset: xr.Dataset) -> Iterator[Line]:
    """One line for each axis that varies; the cost first, as in the paper."""
    for axis in sorted(grid_axes(dataset), key=lambda name: name != "c"):
        if dataset.sizes[axis] > 1:
            data, title = held(dataset, axis)
            yield Line(axis, data, positions(dataset, axis), title)


def panels(rows: int, columns: int, *, height: float = 2.7, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(3.5 * columns, 5.2), height * rows + 0.6), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def label_axis(panel: Axes, dataset: xr.Dataset, axis: str, which: str = "x") -> None:
    values = positions(dataset, axis)
    if (
        _shown_as(dataset, axis) not in ("log_c", "delta")
        and values.min() > 0
        and values.max() / values.min() > 30
    ):
        panel.set(**{f"{which}scale": "log"})
    elif axis in ("k", "top"):
        getattr(panel, f"{which}axis").set_major_locator(MaxNLocator(integer=True, nbins=7))
    panel.set(**{f"{which}label": symbol(dataset, axis)})


def label_values(panel: Axes, dataset: xr.Dataset, which: str = "y") -> None:
    """Where lower is better the data are negated, so the ticks negate them again."""
    if dataset.attrs["sign"] < 0:
        ticks = FuncFormatter(lambda value, _: f"{-value:z.10g}".replace("-", "−"))
        getattr(panel, f"{which}axis").set_major_formatter(ticks)
    panel.set(
        **{f"{which}label": "value" if dataset.attrs["sign"] > 0 else "outcome + cost (lower is better)"}
    )


def curve(
    panel: Axes, x: Floats, y: Any, se: Any, label: str, color: str, marker: str = "o", **style: Any
) -> None:
    """A line with its 95% band; nothing if there is no value."""
    y, se = np.asarray(y), np.asarray(se)
    if np.isfinite(y).any():
        panel.plot(x, y, label=label, color=color, marker=marker if len(x) <= _MOST_MARKERS else "", **style)
        if np.any(se > 0):
            panel.fill_between(
                x, y - BAND * se, y + BAND * se, color=color, alpha=0.3, linewidth=0, rasterized=len(x) > 1000
            )


def has(dataset: xr.Dataset, name: str) -> bool:
    return name in dataset and bool(dataset[name].notnull().any())


def bound_curve(panel: Axes, line: Line, name: str) -> None:
    bound = line.data.sel(bound=name)
    curve(
        panel,
        line.x,
        bound["upper_bound"],
        bound["upper_bound_se"],
        **_BOUNDS.get(name, {"label": name, "color": "black"}),
    )


def legend(figure: Figure, columns: int) -> None:
    """One legend under all panels."""
    entries = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
