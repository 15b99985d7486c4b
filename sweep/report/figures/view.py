"""A dataset seen from one point of its grid: the numbers along any axis through it, and their names."""

import itertools
import json
import textwrap
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.families.grid import value_text
from sweep.methods.measures import On
from sweep.report.figures.draw import Scale
from sweep.report.figures.looks import looks, rule_looks
from sweep.report.figures.marks import Look
from sweep.report.slices import anchor
from sweep.report.variables import grid_axes, own_measures
from sweep_kernels.arrays import Floats, Integers

_SYMBOLS = {
    "k": "$k$",
    "c": "cost",
    "top": "$m$",
    "log_c": r"$\log c$",
    "delta": r"$\delta$",
    "prior_variance": r"$\sigma_0^2$",
    "sampling_variance": r"$\lambda$",
    "d": "$d$",
}
_LONGEST_LABEL, _TITLE_WIDTH = 60, 44  # letters


class View(NamedTuple):
    data: xr.Dataset
    place: dict[str, int]  # where each axis of the grid, and the budget, is held unless it is read along
    looks: dict[str, dict[str, Look]]  # kept apart from the data, so that a selection of rules keeps them
    is_papers: bool  # whether the axes are k, c and δ
    on: On  # what its policies ran on
    config: dict[str, Any]
    own: list[str]  # the user's measures

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "View":
        place = anchor({str(axis): dataset[axis].values.tolist() for axis in grid_axes(dataset)})
        if "budget" in dataset.dims:
            place.setdefault("budget", dataset.sizes["budget"] - 1)
        is_papers = "log_c" in dataset.coords and "log_c" not in place
        on = On.TRUTHS if "characteristic_time" in dataset else On.PROBLEMS
        config = json.loads(dataset.attrs.get("config", "{}"))
        styles = rule_looks(dataset.drop_dims(place), shares_panels=on is On.PROBLEMS)
        return cls(dataset, place, styles, is_papers, on, config, own_measures(dataset))

    def at(self, place: dict[str, int]) -> "View":
        return self._replace(place=self.place | place)

    def _variable(self, name: str | None) -> xr.Variable:
        stored = f"result_{name}" if name in self.place else name  # it gives way to an axis of its name
        return self.data.variables.get(stored, xr.Variable((), np.nan))

    def has(self, name: str) -> bool:
        return bool(np.isfinite(self._variable(name).values).any())

    def dimensions(self, name: str) -> list[str]:
        """The dimensions of a variable that are not held at a place, such as `policy`."""
        return [str(each) for each in self._variable(name).dims if each not in self.place]

    def read(self, name: str | None, *along: str, like: str | None = None) -> Floats:
        """A variable's numbers by its dimensions, or those of `like`, then `along`. NaN if it is missing."""
        held = {axis: position for axis, position in self.place.items() if axis not in along}
        own = [each for each in self.dimensions(like or name or "") if each not in along]
        variable: Any = self._variable(name).isel(held, missing_dims="ignore")
        return np.asarray(variable.set_dims({d: self.data.sizes[d] for d in (*own, *along)}).values, float)

    def names(self, alternatives: Integers) -> list[str]:
        """Those of some alternatives at this point, if it has any."""
        if (known := self.data.variables.get("alternative_name")) is None:
            return []
        names = known.isel(self.place, missing_dims="ignore").values[alternatives]
        return list(map(plain, names)) if any(names) else []

    def series(self, name: str) -> list[tuple[str, Look]]:
        """The label and look of each rule of a variable, or of whatever else its dimensions hold."""
        dimensions = self.dimensions(name)
        if not dimensions:  # or one rule has been selected, which keeps its look
            rule = "rule" if name.startswith(On.BUDGETS.prefix) else "policy"
            if rule not in self.data.coords or self.data[rule].ndim > (rule in self._variable(name).dims):
                return [("", {"color": "black", "marker": "o"})]
            label = str(self.data[rule].values.ravel()[self.place.get(rule, 0)])
            return [(rule_label(label), self.looks.get(rule, looks([[label]]))[label])]
        combinations = itertools.product(*(self.data[each].values.tolist() for each in dimensions))
        labels = [", ".join(map(value_text, each)) for each in combinations]
        styles = self.looks.get(" ".join(dimensions)) or looks([[label] for label in labels])
        return [(rule_label(label), styles[label]) for label in labels]

    def varying(self, name: str = "complete", kinds: str = "iuf") -> list[str]:
        """A variable's axes with several values of those NumPy kinds. The budget and the cost come first."""
        axes = [axis for axis in self.place if axis in self._variable(name).dims]
        axes = [axis for axis in axes if self.data.sizes[axis] > 1 and self.data[axis].dtype.kind in kinds]
        return sorted(axes, key=lambda axis: (axis != "budget", axis != "c"))

    def texts(self) -> list[str]:
        """The axes with several texts or flags."""
        return self.varying(kinds="OUTb")

    def spread(self, axis: str, most: int, first: int = 0) -> list["View"]:
        """Views at evenly spread places of an axis."""
        places = np.unique(np.linspace(first, self.data.sizes[axis] - 1, most).round().astype(int))
        return [self.at({axis: place}) for place in places.tolist()]

    def _shown(self, axis: str) -> tuple[str, Any]:
        """Its name and values. The paper's cost is shown by its logarithm, and a table's as it was given."""
        if self.is_papers and axis == "c" and "alternative_cost" in self.data:
            return "cost factor", self.data["c"].values
        if self.is_papers and axis == "c" and "alternative_prior_mean" not in self.data:
            axis = "log_c"
        if axis == "file" and self.data[axis].dtype.kind in "OUT":
            names = [PurePath(str(each)).name for each in self.data[axis].values]
            if len(set(names)) == len(names):  # otherwise the folders tell them apart
                return axis, np.array(names)
        return _SYMBOLS.get(axis, axis) if self.is_papers else plain(axis), self.data[axis].values

    def axis(self, name: str) -> tuple[Floats, Scale]:
        label, values = self._shown(name)
        if values.dtype.kind not in "iuf":
            return np.arange(float(len(values))), Scale(
                label, names=[plain(value_text(v)) for v in values.tolist()]
            )
        return values.astype(float), scale_for(label, values.astype(float))

    def where(self, axis: str) -> str:
        label, values = self._shown(axis)
        value = values.tolist()[self.place[axis]]
        if self.is_papers and isinstance(value, float):
            value = f"{value:.4g}".replace("-", "−")
        return f"{label} = {plain(value_text(value))}"

    def title(self, *along: str, of: str = "complete") -> str:
        """Where a variable's other axes are held, with texts first. Of many, only those that vary."""
        held = [axis for axis in self.place if axis in self._variable(of).dims and axis not in along]
        if "alternative_prior_mean" in self.data:  # these leave a table as it was given
            held = [axis for axis in held if self.where(axis) not in ("cost factor = 1", r"$\delta$ = 0")]
        held = [axis for axis in held if self.data.sizes[axis] > 1 or len(held) < 4 or self.is_papers]
        parts = [self.where(axis) for axis in sorted(held, key=lambda axis: axis not in self.texts())]
        unbroken = ",  ".join(part.replace(" ", "\xa0") for part in parts)
        return textwrap.fill(unbroken, _TITLE_WIDTH, break_long_words=False).replace("\xa0", " ")

    def value_scale(self, label: str = "value") -> Scale:
        """Where lower is better the values are negated, so the ticks negate them again."""
        is_negated = self.data.attrs.get("sign", 1) < 0
        if not is_negated and self.data.attrs.get("best_value", 1) >= 0:  # a truth has its own sign
            return Scale(label)
        label = f"{'outcome + cost' if label == 'value' else label} (lower is better)"
        return Scale(label, text=lambda y, _: f"{-y:z.10g}".replace("-", "−")) if is_negated else Scale(label)


def scale_for(label: str, values: Floats) -> Scale:
    """The scale of an axis, which is logarithmic if the values are spread that way."""
    values = np.unique(values[np.isfinite(values)])
    steps = np.diff(values)
    if len(steps) and 0 < 15 * values[0] < values[-1] and steps.max() > 3 * steps.min():
        return Scale(label, "log")
    return Scale(label, "linear" if np.any(values % 1) else "whole")


def plain(label: object) -> str:
    """Matplotlib reads $ as the start of a formula, and hides a label that starts with an underscore."""
    text = " ".join(str(label).split())
    text = text if len(text) <= _LONGEST_LABEL else f"{text[:40]}…{text[-19:]}"
    return (f" {text}" if text.startswith("_") else text).replace("$", r"\$")


def rule_label(rule: str) -> str:
    return f"{plain(rule)} (knows the true means)" if rule.partition("/")[0] == "oracle" else plain(rule)
