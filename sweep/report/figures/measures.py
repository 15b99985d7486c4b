"""The figures of any grid: each measure along each numeric axis, and along each parameter of the rules.

Every combination of the other values, which are texts or flags, gets panels of its own.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.families.grid import value_text
from sweep.methods.policies import PolicySpec
from sweep.report.figures.looks import Look, legend_below, looks, plain, scale_axis, sheet, title
from sweep.report.figures.series import Series, draw_series, scale_log_axis
from sweep.report.palette import BAND
from sweep.report.slices import anchor
from sweep.studies.results import Results
from sweep.studies.study import Plotted
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import TRUSTED_ERRORS

Drawings: TypeAlias = dict[str, Callable[[], Figure | None]]
Place: TypeAlias = dict[str, int]  # a position along each axis

_LIMIT: Look = {"color": "black", "linewidth": 1, "linestyle": (0, (4, 2))}
_MOST_PANELS, _MOST_COLUMNS, _MOST_PAGES = 12, 3, 10


class Sheets:
    """`rules` has those along each of the dimensions `policy` and `rule`."""

    def __init__(self, results: Results, rules: Mapping[str, Sequence[PolicySpec]]) -> None:
        self.results, self._rules = results, rules
        self.axes = results.grid.axes | {
            name: results.labels[name] for name in results.labels.keys() & {"budget"}
        }
        self._anchor = anchor(self.axes) | (
            {"budget": len(self.axes["budget"]) - 1} if "budget" in results.labels else {}
        )
        self._texts = [
            name
            for name, values in self.axes.items()
            if isinstance(values[0], str | bool) and len(values) > 1
        ]
        self.measures = [
            each for each in results.measures if np.isfinite(results.arrays[each.variable]).any()
        ]

    def along_axes(self, measures: Sequence[Plotted]) -> Drawings:
        found: Drawings = {}
        for measure in measures:
            axes = self.numeric_axes(measure.variable)
            columns = [partial(self._curves, measure, axis) for axis in axes] or [
                partial(self._dots, measure)
            ]
            found |= self.pages(measure.variable, columns)
        return found

    def along_parameters(self) -> Drawings:
        found: Drawings = {}
        for dimension, specs in self._rules.items():
            measures = [each for each in self.measures if self._dimension(each.variable) == dimension]
            for name in dict.fromkeys(name for spec in specs for name in spec.parameters(only_given=True)):
                if measures and (lines := _lines_along(name, specs)):
                    columns = [partial(self._over_parameter, each, name, lines) for each in measures]
                    found |= self.pages(f"{dimension}_{name}", columns)
        return found

    def along_top(self) -> Drawings:
        """How the gap, and each rule's distance from the floor, move with the number that is selected."""
        measures = [
            Plotted("excess_regret", "certified excess regret", "excess_regret_se"),
            Plotted("budget_over_floor", "opportunity cost over the floor", "budget_over_floor_se"),
        ]
        arrays = self.results.arrays
        shown = [each for each in measures if np.isfinite(arrays.get(each.variable, np.nan)).any()]
        is_swept = shown and len(self.axes.get("top", ())) > 1
        return self.pages("top", [partial(self._curves, each, "top") for each in shown]) if is_swept else {}

    def pages(self, stem: str, columns: Sequence[Callable[[Axes, Place], None]]) -> Drawings:
        """A row for each combination of texts; or, with one column or one combination, as many as fit."""
        combinations = itertools.product(*(range(len(self.axes[name])) for name in self._texts))
        each_page = max(_MOST_PANELS // len(columns), 1)
        places = [
            self._anchor | dict(zip(self._texts, positions, strict=True))
            for positions in itertools.islice(combinations, each_page * _MOST_PAGES)
        ]
        return {
            f"{stem}_{start // each_page + 1}" if start else stem: partial(
                _page, columns, places[start : start + each_page]
            )
            for start in range(0, len(places), each_page)
        }

    def numeric_axes(self, variable: str) -> list[str]:
        """Those that vary, with the budget first."""
        own = [name for name in self._dimensions(variable) if name in self.axes and name not in self._texts]
        lacking = self.results.variables[variable].without
        return sorted(
            (n for n in own if len(self.axes[n]) > 1 and n != lacking), key=lambda name: name != "budget"
        )

    def _dimensions(self, variable: str) -> list[str]:
        return [*self.results.grid.axes, *self.results.variables[variable].dimensions]

    def _dimension(self, variable: str) -> str | None:
        return next(
            (name for name in self.results.variables[variable].dimensions if name in self._rules), None
        )

    def read(self, variable: str | None, place: Place, along: str | None) -> Floats:
        """A row for each rule, and a column for each value along the axis. Without the variable it is NaN."""
        if variable not in self.results.arrays:
            return np.full((1, 1), np.nan)
        array, names = self.results.arrays[variable], self._dimensions(variable)
        kept = [name for name in names if name == along or name not in place]
        picks = (
            slice(None) if n in kept else min(place[n], size - 1)
            for n, size in zip(names, array.shape, strict=True)
        )
        values = np.asarray(array[tuple(picks)], float)
        values = np.moveaxis(values, kept.index(along), -1) if along in kept else values[..., None]
        return values.reshape(-1, values.shape[-1])

    def held(self, variable: str, place: Place, along: str | None) -> list[str]:
        """Where the other axes are, for a title. Texts come first."""
        own, lacking = self._dimensions(variable), self.results.variables[variable].without
        names = [name for name in place if name in own and name not in (along, lacking)]
        names = [name for name in names if len(self.axes[name]) > 1 or len(names) < 4]
        return [
            f"{n} = {value_text(self.axes[n][place[n]])}"
            for n in sorted(names, key=lambda n: n not in self._texts)
        ]

    def labels_and_looks(self, variable: str) -> tuple[list[str], list[Look]]:
        if (dimension := self._dimension(variable)) is None:
            return [""], [{"color": "black", "marker": "o"}]
        specs = self._rules[dimension]
        names = {name for spec in specs for name in spec.parameters(only_given=True)}
        lines = [line for name in names for line in _lines_along(name, specs).values()]
        ordered = lines[0] if len(lines) == 1 and len(lines[0]) > 3 else ()
        return [_label(spec.name) for spec in specs], looks(len(specs), ordered)

    def at_lowest_risk(self, variable: str) -> list[tuple[int, str, Look]]:
        """The place, label and look of each rule, without those that are also run at a lower risk."""
        specs, (labels, styles) = (
            self._rules[self._dimension(variable) or ""],
            self.labels_and_looks(variable),
        )
        others = {place for line in _lines_along("risk", specs).values() for place in line[1:]}
        kept = [place for place in range(len(specs)) if place not in others]
        styles = looks(len(kept)) if others else styles
        return [(place, labels[place], look) for place, look in zip(kept, styles, strict=True)]

    def _doubts(self, measure: Plotted, place: Place, along: str | None, values: Floats) -> Any:
        return np.broadcast_to(self.read(measure.support, place, along) < TRUSTED_ERRORS, values.shape)

    def _curves(self, measure: Plotted, axis: str, panel: Axes, place: Place) -> None:
        x, (labels, styles) = np.array(self.axes[axis], float), self.labels_and_looks(measure.variable)
        values, errors = (self.read(name, place, axis) for name in (measure.variable, measure.error))
        doubts = self._doubts(measure, place, axis, values)
        for row, (label, look) in enumerate(zip(labels, styles, strict=True)):
            series = Series(x, values[row], np.broadcast_to(errors, values.shape)[row], doubts[row])
            draw_series(panel, series, label, look, measure.is_log)
        if measure.limit and np.isfinite(limit := self.read(measure.limit[0], place, axis)).any():
            weakest = np.broadcast_to(np.fmin.reduce(limit), x.shape)
            weakest = np.where(weakest > 0, weakest, np.nan) if measure.is_log else weakest
            panel.plot(x, weakest, label=measure.limit[1], **_LIMIT)
        self._finish(panel, measure, values, errors, place, axis)
        panel.set_xlabel(plain(axis))
        scale_axis(panel, "x", x[np.isfinite(x)])

    def _over_parameter(
        self, measure: Plotted, name: str, lines: dict[str, list[int]], panel: Axes, place: Place
    ) -> None:
        """Rules without the parameter are level lines."""
        specs = self._rules[self._dimension(measure.variable) or ""]
        values, errors = (self.read(each, place, None)[:, 0] for each in (measure.variable, measure.error))
        errors, x = (
            np.broadcast_to(errors, values.shape),
            np.array([s.parameters().get(name, math.nan) for s in specs]),
        )
        x = -np.log(x) if (is_risk := name == "risk" and np.nanmin(x) > 0) else x
        doubts = self._doubts(measure, place, None, values[:, None])[:, 0]
        swept = [position for line in lines.values() for position in line]
        level = {spec.name: [position] * 2 for position, spec in enumerate(specs) if position not in swept}
        for (label, line), look in zip((lines | level).items(), looks(len(lines) + len(level)), strict=True):
            if label in level:
                ends, look = (
                    np.array([x[swept].min(), x[swept].max()]),
                    look | {"marker": "", "linewidth": 0.9},
                )
            series = Series(ends if label in level else x[line], values[line], errors[line], doubts[line])
            draw_series(panel, series, _label(label), look, measure.is_log)
        if measure.limit and np.isfinite(limit := self.read(measure.limit[0], place, None)[:, 0]).any():
            along = sorted(swept, key=x.__getitem__)
            panel.plot(x[along], np.broadcast_to(limit, x.shape)[along], label=measure.limit[1], **_LIMIT)
        self._finish(panel, measure, values, errors, place, None)
        panel.set_xlabel("ln(1 / risk)" if is_risk else plain(name))
        scale_axis(panel, "x", x[swept][np.isfinite(x[swept])], False if is_risk else None)

    def _dots(self, measure: Plotted, panel: Axes, place: Place) -> None:
        labels, styles = self.labels_and_looks(measure.variable)
        values, errors = (self.read(name, place, None)[:, 0] for name in (measure.variable, measure.error))
        for row, (value, se, look) in enumerate(
            zip(values, np.broadcast_to(errors, values.shape), styles, strict=True)
        ):
            if np.isfinite(value):
                panel.errorbar(
                    value, row, xerr=BAND * np.nan_to_num(se), fmt="o", color=look["color"], capsize=2
                )
        if measure.limit and np.isfinite(limit := self.read(measure.limit[0], place, None)).any():
            panel.axvline(np.nanmin(limit), label=measure.limit[1], **_LIMIT)
        panel.set_yticks(range(len(labels)), labels)
        panel.set(xlabel=self._axis_label(measure), ylim=(len(labels) - 0.4, -0.6))
        panel.grid(axis="y", linewidth=0.3)
        title(panel, self.held(measure.variable, place, None))
        figure: Any = panel.figure  # the names need room
        rows, columns = panel.get_gridspec().get_geometry()  # type: ignore[union-attr]
        width = columns * (2.6 + 0.07 * max(map(len, labels)))
        figure.set_size_inches(max(figure.get_figwidth(), width), rows * (1.1 + 0.2 * len(labels)))

    def _axis_label(self, measure: Plotted) -> str:
        return measure.label + " (of the negated means)" * (
            measure.variable == "value" and self.results.grid.sign < 0
        )

    def _finish(
        self, panel: Axes, measure: Plotted, values: Floats, errors: Floats, place: Place, axis: str | None
    ) -> None:
        panel.set_ylabel(self._axis_label(measure))
        title(panel, self.held(measure.variable, place, axis))
        panel.grid(axis="y", linewidth=0.3)
        if measure.is_log:
            scale_log_axis(panel, values, errors)


def _label(rule: str) -> str:
    return plain(rule) + " (knows the true means)" * (rule.partition("/")[0] == "oracle")


def _page(columns: Sequence[Callable[[Axes, Place], None]], places: Sequence[Place]) -> Figure:
    cells = [(draw, place) for place in places for draw in columns]
    across = (
        len(columns)
        if min(len(columns), len(places)) > 1
        else min(len(cells), _MOST_COLUMNS - (len(cells) == 4))
    )
    figure, grid = sheet(math.ceil(len(cells) / across), across)
    for panel, cell in itertools.zip_longest(grid.flat, cells):
        if cell:
            cell[0](panel, cell[1])
        else:
            panel.remove()
    legend_below(figure)
    return figure


def _lines_along(parameter: str, specs: Sequence[PolicySpec]) -> dict[str, list[int]]:
    """The sets of rules that differ only in it: by their label without it, their places in its order."""
    lines: dict[str, list[int]] = {}
    having = [place for place, spec in enumerate(specs) if parameter in spec.parameters()]
    for place in sorted(having, key=lambda place: specs[place].parameters()[parameter]):
        lines.setdefault(specs[place].apart_from(parameter), []).append(place)
    return {
        label: line
        for label, line in lines.items()
        if len({specs[p].parameters()[parameter] for p in line}) > 1
    }
