"""The grid: its axes, and the problem at each point."""

import itertools
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sweep import limits
from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.quantities import check_ratio, checked_column
from sweep.methods.encoded_problem import EncodedProblem
from sweep.readers.observations import Samples, read_samples, table_of
from sweep.readers.priors import Table, inline_table, read_table
from sweep.readers.questions import Reading
from sweep_kernels.arrays import Floats

log = logging.getLogger(__name__)

Index: TypeAlias = tuple[int, ...]

_VARIANCES = {"prior_variance": 1, "sampling_variance": 10}  # with their defaults


@dataclass(frozen=True)
class Grid:
    """The product of sorted axes. `axes` has k, c and delta, then any variance given as a list."""

    name: str
    axes: dict[str, list[Any]]
    log_c: list[float]
    fixed: dict[str, float]  # variances given as one number
    table: Table | None
    samples: Samples | None  # the observations that the table comes from
    standards: tuple[float, ...]  # the d at which R_x is wanted
    sign: float  # −1 if lower is better: the problems then have negated means

    @property
    def shape(self) -> Index:
        return tuple(map(len, self.axes.values()))

    def indices(self) -> Iterator[Index]:
        """Every point, with those that share solves next to each other."""
        ks, cs, deltas, *variances = map(range, self.shape)
        for *rest, c, k, delta in itertools.product(*variances, cs, ks, deltas):
            yield k, c, delta, *rest

    def coordinates(self, index: Index) -> dict[str, Any]:
        return {name: values[i] for (name, values), i in zip(self.axes.items(), index, strict=True)}

    def describe(self, index: Index) -> str:
        return ", ".join(f"{name}={value:g}" for name, value in self.coordinates(index).items())

    def problem(self, index: Index, **instead: float) -> EncodedProblem:
        """The problem at a point, perhaps with another value on some axis."""
        at: dict[str, Any] = self.fixed | self.coordinates(index) | instead
        if self.table is None:
            kind = at["prior_variance"], at["sampling_variance"], at["c"]
            return EncodedProblem.of_like_alternatives(at["k"], self.sign * at["delta"] + 0.0, kind)
        columns = np.empty((at["k"], 4))
        for i, (name, default) in enumerate(
            (("prior_mean", 0.0), *((n, at[n]) for n in _VARIANCES), ("cost", 1.0))
        ):
            columns[:, i] = self.table.columns[name][: at["k"]] if name in self.table.columns else default
        columns[-1, 0] += at["delta"]
        return EncodedProblem.of_columns(columns * [self.sign, 1, 1, at["c"]])

    def as_given(self) -> Index | None:
        """The one point of a person's own problem; in a larger grid, the point that leaves it as it is."""
        if self.table is None:
            return None
        plain = {"k": self.table.rows, "delta": 0} | ({"c": 1} if "cost" in self.table.columns else {})
        if any(len(values) > 1 and plain.get(name) not in values for name, values in self.axes.items()):
            return None
        return tuple(
            values.index(plain[name]) if len(values) > 1 else 0 for name, values in self.axes.items()
        )

    def extreme(self, quantity: str) -> tuple[Floats, Floats]:
        """The least and the greatest value that a variance or the cost takes, for each row in use."""
        values = self.axes.get("c" if quantity == "cost" else quantity) or [self.fixed[quantity]]
        ends = np.array([values[0]]), np.array([values[-1]])
        if self.table is None or quantity not in self.table.columns:
            return ends
        column = self.table.columns[quantity][: self.axes["k"][-1]]
        return (column * ends[0], column * ends[1]) if quantity == "cost" else (column, column)


def find_file(name: str, bases: Sequence[Path]) -> Path:
    """A path from the config: under the current folder, or else beside the user's config."""
    path = local_path(name, "a file in the config")
    return next((base / path for base in bases if (base / path).exists()), path)


def build_grid(config: Mapping[str, Any], bases: Sequence[Path]) -> Grid:
    """Check the `grid` section."""
    table, samples = _table(config, bases)
    if config["k"] is None and table is None:
        raise SweepError(
            "no grid is given. Try +grid=fig2, grid.k=3 grid.c=0.05, grid.alternatives=designs.csv, or "
            "grid.samples=pilot.csv grid.c=0.01."
        )
    given_k = table.rows if table and config["k"] is None else config["k"]
    ks = sorted({checks.whole("grid.k", k, 1, limits.ALTERNATIVES) for k in _listed("k", given_k)})
    if table and ks[-1] > table.rows:
        raise SweepError(
            f"grid.k goes up to {ks[-1]}, but {table.source} has {table.rows} rows. Lower grid.k, or set "
            "it to null."
        )
    costs, log_c = _costs(config, table)
    axes: dict[str, list[Any]] = {"k": ks, "c": costs, "delta": _axis("delta", config["delta"], "prior_mean")}
    fixed = {}
    for name in _VARIANCES:
        values = _axis(name, config[name], name)
        if not isinstance(config[name], list):
            fixed[name] = values[0]
        elif table and name in table.columns:
            raise SweepError(f"grid.{name} is a list, but {table.source} gives its own. Remove one of them.")
        else:
            axes[name] = values
    standards = () if config["d"] is None else tuple(_axis("d", config["d"], "prior_mean"))
    name = config["name"] or (
        Path(table.source).stem if table and not isinstance(config["alternatives"], list) else "custom"
    )
    grid = Grid(
        str(name),
        axes,
        log_c,
        fixed,
        table,
        samples,
        standards,
        -1.0 if checks.flag("grid.minimize", config["minimize"]) else 1.0,
    )
    if (points := math.prod(grid.shape) * max(len(standards), 1)) > limits.POINTS:
        raise SweepError(
            f"the grid has {points:,} points, past the limit of {limits.POINTS:,}. Split it into "
            "several sweeps."
        )
    _check_extremes(grid)
    if table and config["samples"] is None:
        _report_fallbacks(table, config)
    return grid


def _table(config: Mapping[str, Any], bases: Sequence[Path]) -> tuple[Table | None, Samples | None]:
    source = config["alternatives"]
    reading = Reading(*(config[key] for key in Reading._fields)).checked("grid.")
    if config["samples"] is not None:
        if source is not None or not isinstance(config["samples"], str):
            raise SweepError("grid.samples must be the path of a file, and given without grid.alternatives.")
        if config["c"] is None and config["log_c"] is None:
            raise SweepError(
                "grid.samples needs the cost of one more sample, in the unit of the observations: what it "
                "must gain to be worth taking. Give it as in grid.c=0.01."
            )
        samples = read_samples(find_file(config["samples"], bases), reading)
        return table_of(samples), samples
    if unused := [key for key, value in reading._asdict().items() if value is not None and key != "encoding"]:
        raise SweepError(f"grid.{unused[0]} says how to read grid.samples, which is not given. Remove it.")
    if source is None:
        return None, None
    if isinstance(source, str):
        return read_table(find_file(source, bases), config["encoding"] and str(config["encoding"])), None
    return inline_table(source if isinstance(source, list) else []), None


def _listed(name: str, value: Any) -> list[Any]:
    if value == []:
        raise SweepError(f"grid.{name} is empty. Give it at least one value.")
    return value if isinstance(value, list) else [value]


def _as_typed(value: float) -> float:
    """0.15 for 0.15000000000000002, but every digit of a number that needs them."""
    rounded = float(f"{value:.10g}")
    return (rounded if abs(rounded - value) <= 1e-15 * abs(value) else value) + 0.0


def _axis(name: str, value: Any, quantity: str) -> list[float]:
    values = sorted({_as_typed(checks.real(f"grid.{name}", item)) for item in _listed(name, value)})
    checked_column(quantity, values, f"grid.{name}")
    return values


def _costs(config: Mapping[str, Any], table: Table | None) -> tuple[list[float], list[float]]:
    if config["c"] is not None and config["log_c"] is not None:
        raise SweepError("grid.c and grid.log_c are both given. Keep one.")
    if config["log_c"] is not None:
        log_c = _axis("log_c", config["log_c"], "prior_mean")
        if max(map(abs, log_c)) > 230:
            raise SweepError("grid.log_c must be between -230 and 230. To give the cost itself, use grid.c.")
        return np.exp(log_c).tolist(), log_c
    if config["c"] is None and not (table and "cost" in table.columns):
        lacking = f"{table.source} has no cost column" if table else "the grid has no cost"
        raise SweepError(f"{lacking}. Give the cost of a sample, as in grid.c=0.05 or grid.log_c=-3.")
    costs = _axis("c", 1.0 if config["c"] is None else config["c"], "cost")
    return costs, [_as_typed(math.log(cost)) for cost in costs]


def _check_extremes(grid: Grid) -> None:
    cheapest, dearest = grid.extreme("cost")
    checked_column("cost", np.concatenate([cheapest, dearest]), "grid.c times the table's cost")
    vaguest = grid.extreme("prior_variance")[1]
    check_ratio(vaguest, grid.extreme("sampling_variance")[0])
    # The horizon rises with the prior variance and falls with the cost, but is not monotone in the noise.
    for noise in grid.axes.get("sampling_variance") or [grid.extreme("sampling_variance")[0]]:
        limits.check_horizons(np.column_stack(np.broadcast_arrays(vaguest, noise, cheapest)).tolist())


def _report_fallbacks(table: Table, config: Mapping[str, Any]) -> None:
    fallbacks = {
        "prior_mean": "0",
        "cost": "grid.c",
        **{name: f"grid.{name} = {config[name]}" for name in _VARIANCES},
    }
    for name, fallback in fallbacks.items():
        if name not in table.columns:
            log.warning("%s has no %s column: using %s.", table.source, name, fallback)
        elif name in _VARIANCES and config[name] != _VARIANCES[name]:
            log.warning("%s has its own %s: not using %s.", table.source, name, fallback)
