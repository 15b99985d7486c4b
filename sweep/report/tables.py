"""A table of any variables, with each number rounded by its error and the best in bold."""

import html
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pandas.io.formats.style import Styler

from sweep.errors import SweepError
from sweep.families.grid import value_text
from sweep.methods.measures import IN_THE_USERS_SIGN
from sweep.report import variables
from sweep.report.latex import as_latex
from sweep.report.verdicts import errors_needed

_BEST = {"highest": 1, "lowest": -1, False: 0}
_MOST_CELLS = 5000
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Table(Styler):
    """Its texts are escaped for whatever it is written as. Its LaTeX needs no package."""

    _escaped: Callable[[str], str] = str

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        options = {"convert_css": True, "multirow_align": "naive", "multicol_align": "c"} | options
        return self._written(as_latex, super().to_latex, *arguments, **options)

    def to_html(self, *arguments: Any, **options: Any) -> Any:
        return self._written(html.escape, super().to_html, *arguments, **options)

    def _written(self, escaped: Callable[[str], str], write: Any, *arguments: Any, **options: Any) -> Any:
        """pandas has no formatter for the names of the axes, so they are replaced for the while."""
        names, self._escaped = [(axis, axis.names) for axis in (self.index, self.columns)], escaped
        try:
            for axis, own in names:
                axis.names = [name and escaped(str(name)) for name in own]
            return write(*arguments, **options)
        finally:
            del self._escaped
            for axis, own in names:
                axis.names = own

    def showing(self, texts: pd.DataFrame) -> "Table":
        for (row, column), text in np.ndenumerate(texts.to_numpy()):
            cell = texts.index[[row]], texts.columns[[column]]
            self.format(lambda _, text=text: self._escaped(text), subset=cell)
        for axis in 0, 1:
            self.format_index(lambda label: self._escaped(value_text(label)), axis=axis)
        rules = [{"selector": f"{where}rule", "props": ":hline;"} for where in ("top", "mid", "bottom")]
        return self.set_table_styles(rules)  # type: ignore[no-any-return]


def rounded(value: float, error: float) -> str:
    """The error keeps one digit, or two if it begins with 1 or 2. The value ends at the same place."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    has_error = 0 < error < math.inf and error > 1e-12 * abs(value)
    size = max(abs(value), error if has_error else 0)
    power = math.floor(math.log10(size)) if size and not 1e-4 <= size < 1e7 else 0
    value, error = value / 10.0**power, error / 10.0**power
    if has_error:
        places = -math.floor(math.log10(error / 2.95))
        text = " ± ".join(f"{round(each, places):z.{max(places, 0)}f}" for each in (value, error))
    else:
        text = f"{value:z.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
    if power:
        text = f"{f'({text})' if has_error else text} × 10{str(power).translate(_RAISED)}"
    return text.replace("-", "−")


def table_of(
    dataset: xr.Dataset, measures: Any, rows: Any, columns: Any, best: Any, selection: Mapping[str, Any]
) -> Table:
    if not (best is None or (isinstance(best, str | bool) and best in _BEST)):
        raise SweepError(f"best must be 'highest', 'lowest' or False, not {best!r}.")
    listed = list(measures) if isinstance(measures, list | tuple) and measures else [measures]
    names = dict.fromkeys(variables.variable_in(dataset, each) for each in listed)
    parts = {
        name: _frames(variables.selected(dataset, name, selection), name, rows, columns, best)
        for name in names
    }
    if len({(tuple(own[0].index.names), own[0].columns.nlevels) for own in parts.values()}) > 1:
        raise SweepError(f"{' and '.join(names)} have different dimensions. Make a table of each.")
    labels = {name: variables.measure_of(dataset, name).label for name in names}
    keys = list(labels.values()) if len(set(labels.values())) == len(labels) else list(names)
    values, texts, is_marked = (_beside(frames, keys) for frames in zip(*parts.values(), strict=True))
    bold = np.where(is_marked.to_numpy(bool), "font-weight: bold", "")
    return Table(values).showing(texts).apply(lambda _: bold, axis=None)  # type: ignore[no-any-return]


def _beside(frames: Sequence[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    if frames[0].columns.names == [None]:
        return pd.concat(frames, axis=1).set_axis(keys, axis=1)
    return pd.concat(frames, axis=1, keys=keys) if frames[1:] else frames[0]


def _frames(data: xr.Dataset, name: str, rows: Any, columns: Any, best: Any) -> list[pd.DataFrame]:
    """The numbers, their texts, and which are marked."""
    values, measure = data[name], variables.measure_of(data, name)
    errors = data.get(measure.error, math.nan * values).transpose(*values.dims)
    rule = next((each for each in variables.RULES if each in values.dims), None)
    down, across = ([] if given is None else _dimensions(values, given) for given in (rows, columns))
    if rows is None and rule and rule not in across:
        down = [rule]
    free = [str(each) for each in values.dims if values.sizes[each] > 1 and each not in (*down, *across)]
    if len(free) == 1 and not down:
        down = free
    elif len(free) == 1 and columns is None:
        across = free
    variables.check_decided(values, [*down, *across], "rows or columns")
    if values.size > _MOST_CELLS:
        raise SweepError(
            f"the table would have {values.size:,} numbers, past the limit of {_MOST_CELLS:,}. Select fewer."
        )
    own_sign = data.attrs.get("best_value", 1) if name in IN_THE_USERS_SIGN else 1
    direction = measure.best * own_sign if best is None else _BEST[best]
    paired = data.get(f"{name}_difference_se", math.nan * values)
    is_marked = (
        _among_the_best(direction * values, errors, paired, rule) if rule and direction else values > math.inf
    )
    if name in IN_THE_USERS_SIGN:
        values = values * data.attrs.get("sign", 1)
    texts = values.copy(
        data=np.reshape(list(map(rounded, values.values.flat, errors.values.flat)), values.shape)
    )
    index, header = (_labels(values, each) for each in (down, across))
    return [
        pd.DataFrame(
            each.transpose(*down, *across, ...).values.reshape(len(index), len(header)), index, header
        )
        for each in (values, texts, is_marked)
    ]


def _dimensions(values: xr.DataArray, given: Any) -> list[str]:
    listed = given if isinstance(given, list | tuple) else [given]
    return [str(values[variables.coordinate_of(values, each)].dims[0]) for each in listed]


def _labels(values: xr.DataArray, dimensions: list[str]) -> pd.Index:
    if not dimensions:
        return pd.Index([""])
    labels = pd.MultiIndex.from_product(
        [values[each].values.tolist() for each in dimensions], names=dimensions
    )
    return labels if dimensions[1:] else labels.get_level_values(0)


def _among_the_best(
    scores: xr.DataArray, errors: xr.DataArray, paired: xr.DataArray, rule: str
) -> xr.DataArray:
    """The highest along the rules, and all that cannot be told from it, apart from `oracle`.

    The error of a difference is at most the sum of the two paired errors against the baseline. Rules err on
    the same samples, so it is also at most what independent ones would have.
    """
    scores = scores.load().where(
        xr.DataArray([label.partition("/")[0] != "oracle" for label in scores[rule].values], dims=rule)
    )
    scores = scores.where(np.isfinite(scores))
    first = {rule: scores.fillna(-math.inf).argmax(rule).variable}
    top, its_error, its_paired = (each.load().variable.isel(first) for each in (scores, errors, paired))
    error: Any = np.fmin(np.hypot(errors.variable, its_error), paired.variable + its_paired)
    needed = xr.apply_ufunc(errors_needed, scores.count(rule) - 1).variable
    return scores.copy(
        data=(scores.variable + needed * error.fillna(0) >= top).transpose(*scores.dims).values
    )
