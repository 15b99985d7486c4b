"""The figure of any variable, as a user asks for it."""

import itertools
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.errors import SweepError
from sweep.report import variables
from sweep.report.figures.draw import Sheet, draw, draw_panel
from sweep.report.figures.looks import kin
from sweep.report.figures.measures import box_panel, has_boxes, measure_panel
from sweep.report.figures.view import View
from sweep.report.palette import RC

_MOST_PANELS = 48


def figure_of(
    dataset: xr.Dataset, measure: Any, x: Any, panels: tuple[Any, Any], ax: Any, selection: Mapping[str, Any]
) -> Figure:
    """`panels` has the dimensions along the rows and the columns of the sheet, or None."""
    variable = variables.variable_in(dataset, measure)
    data = variables.selected(dataset, variable, selection)
    values = data[variable]
    row, col = (each and str(values[variables.coordinate_of(values, each)].dims[0]) for each in panels)
    along = x and variables.coordinate_of(values, x)
    x_dimension = along and str(values[along].dims[0])
    is_parameter = x_dimension in variables.RULES and along != x_dimension
    lines = next(
        (each for each in (*variables.RULES, "bound") if each in values.dims and each not in (row, col)), None
    )
    view = View.of(dataset)._replace(data=data, place=dict.fromkeys(variables.grid_axes(data), 0))
    is_box = x is None and has_boxes(view, variable) and values.dims[-1] not in (row, col)
    free = [str(each) for each in values.dims if each not in (lines, row, col) and values.sizes[each] > 1]
    if x is None and not is_box and ("budget" in free or len(free) == 1):
        along = x_dimension = "budget" if "budget" in free else free[0]
    if is_parameter and not kin(data, x_dimension, along):
        raise SweepError(f"no two of these rules differ in {x} alone. Give several values, or another x.")
    x_dimension = str(values.dims[-1]) if is_box else None if x_dimension == lines else x_dimension
    variables.check_decided(values, [x_dimension, lines, row, col], "x, col or row")
    held = [str(each) for each in values.dims if each != lines and not (is_box and each == x_dimension)]
    view, name = view.at(dict.fromkeys(held, 0)), variable.removeprefix("result_")
    rows, columns = (range(data.sizes[each] if each else 1) for each in (row, col))
    if len(rows) * len(columns) > (1 if ax is not None else _MOST_PANELS):
        most = "an ax holds one panel" if ax is not None else f"a figure holds at most {_MOST_PANELS} panels"
        raise SweepError(f"{most}, and this has {len(rows) * len(columns)}. Select fewer values.")
    views = [
        view.at({each: at for each, at in zip((row, col), place, strict=True) if each})
        for place in itertools.product(rows, columns)
    ]
    along = along if is_parameter else x_dimension
    found = [box_panel(each, name) if is_box else measure_panel(each, name, along) for each in views]
    if ax is None:
        with mpl.rc_context(RC):
            return draw(Sheet(found, len(columns) if row else min(len(columns), 4)))
    if not isinstance(ax, Axes):
        raise SweepError(f"ax must be one of Matplotlib's Axes, not a {type(ax).__name__}.")
    draw_panel(ax, found[0])
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax.figure.figure
