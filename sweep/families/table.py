"""A table of alternatives as a family: its first k rows, their costs times c, and δ added to the last."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sweep.disk.paths import find_file
from sweep.errors import SweepError
from sweep.families.grid import Index
from sweep.families.paper import VARIANCES, PaperGrid, no_cost
from sweep.inputs.quantities import checked_column
from sweep.methods.encoded_beta import EncodedBeta
from sweep.methods.encoded_problem import EncodedProblem
from sweep.problem import CANNOT_BE_NEGATED
from sweep.readers.observations import Samples, read_samples
from sweep.readers.posterior import table_of
from sweep.readers.priors import Table, inline_table, read_table
from sweep.readers.questions import Reading
from sweep_kernels.arrays import Floats
from sweep_kernels.single.beta_model import Priors

log = logging.getLogger(__name__)


class TableGrid(PaperGrid):
    """What the table has no column for comes from the grid's keys, as in the paper's family."""

    table: Table

    def __init__(self, config: Mapping[str, Any], bases: Sequence[Path]) -> None:
        self.table, self.samples = table, _ = _read(config, bases)
        settings = dict(config)
        if config["k"] is None:
            settings["k"] = table.rows
        if config["c"] is None and config["log_c"] is None:
            if "cost" not in table.columns:
                raise no_cost(f"{table.source} has no cost column")
            settings["c"] = 1.0
        for name in VARIANCES:
            if isinstance(config[name], list) and name in table.columns:
                raise SweepError(
                    f"grid.{name} is a list, but {table.source} gives its own. Remove one of them."
                )
        if not config["name"] and not isinstance(config["alternatives"], list):
            settings["name"] = Path(table.source).stem
        super().__init__(settings)
        if self.axes["k"][-1] > table.rows:
            raise SweepError(
                f"grid.k goes up to {self.axes['k'][-1]}, but {table.source} has {table.rows} rows. Lower "
                "grid.k, or set it to null."
            )
        if self.samples is None:
            _report_fallbacks(table, config)

    def _problem(self, at: dict[str, Any]) -> EncodedProblem:
        columns, given = np.empty((at["k"], 4)), self.table.columns
        if "alpha" in given:
            columns = np.array(
                [given["alpha"], given["beta"], given.get("cost", np.ones(self.table.rows)) * at["c"]]
            )
            return EncodedBeta.of_priors(Priors(*columns[:, : at["k"]]))
        for i, (name, default) in enumerate(
            (("prior_mean", 0.0), *((n, at[n]) for n in VARIANCES), ("cost", 1.0))
        ):
            columns[:, i] = given[name][: at["k"]] if name in given else default
        columns[-1, 0] += at["delta"]
        return EncodedProblem.of_columns(columns * [self.sign, 1, 1, at["c"]])

    def as_given(self) -> Index | None:
        """In a larger grid, the point that leaves the table as it is."""
        if self.axes.get("top", [self._fixed["top"]]) != [1]:
            return None  # the advice speaks of one winner
        plain = {"k": self.table.rows, "delta": 0} | ({"c": 1} if "cost" in self.table.columns else {})
        if any(len(values) > 1 and plain.get(name) not in values for name, values in self.axes.items()):
            return None
        return tuple(
            values.index(plain[name]) if len(values) > 1 else 0 for name, values in self.axes.items()
        )

    def _check_extremes(self) -> None:
        if "alpha" not in self.table.columns:
            super()._check_extremes()
            return
        if self.sign < 0:
            raise SweepError(f"grid.minimize does not suit Beta priors: {CANNOT_BE_NEGATED}")
        if self.axes["delta"] != [0]:
            raise SweepError("grid.delta shifts a normal prior, and does not suit Beta priors. Leave it out.")
        checked_column("cost", np.concatenate(self._extremes("cost")), "grid.c times the table's cost")
        self.scale = float(self._extremes("prior_variance")[1].max() ** 0.5)

    def _extremes(self, quantity: str) -> tuple[Floats, Floats]:
        low, high = super()._extremes(quantity)
        if quantity not in self.table.columns:
            return low, high
        column = self.table.columns[quantity][: self.axes["k"][-1]]
        return (column * low, column * high) if quantity == "cost" else (column, column)


def _reading(config: Mapping[str, Any]) -> Reading:
    return Reading(*(config[key] for key in Reading._fields)).checked("grid.")


def refuse_reading_keys(config: Mapping[str, Any]) -> None:
    """For a grid without observations."""
    given = _reading(config)._asdict()
    if unused := [key for key, value in given.items() if value is not None and key != "encoding"]:
        raise SweepError(f"grid.{unused[0]} says how to read grid.samples, which is not given. Remove it.")


def _read(config: Mapping[str, Any], bases: Sequence[Path]) -> tuple[Table, Samples | None]:
    source = config["alternatives"]
    if config["samples"] is not None:
        if source is not None or not isinstance(config["samples"], str):
            raise SweepError("grid.samples must be the path of a file, and given without grid.alternatives.")
        if config["c"] is None and config["log_c"] is None:
            raise SweepError(
                "grid.samples needs the cost of one more sample, in the unit of the observations: what it "
                "must gain to be worth taking. Give it as in grid.c=0.01."
            )
        samples = read_samples(find_file(config["samples"], bases), _reading(config))
        return table_of(samples), samples
    is_normal = any(config[name] != usual for name, usual in VARIANCES.items())
    if isinstance(source, str):
        encoding = config["encoding"] and str(config["encoding"])
        return read_table(find_file(source, bases), encoding, is_normal=is_normal), None
    return inline_table(source if isinstance(source, list) else [], is_normal=is_normal), None


def _report_fallbacks(table: Table, config: Mapping[str, Any]) -> None:
    if "alpha" in table.columns:
        log.info("%s gives Beta priors, so each sample is 0 or 1.", table.source)
    fallbacks = {"prior_mean": "0", "cost": "grid.c"}
    for name, fallback in (fallbacks | {name: f"grid.{name} = {config[name]}" for name in VARIANCES}).items():
        if name not in table.columns:
            log.warning("%s has no %s column: using %s.", table.source, name, fallback)
        elif name in VARIANCES and config[name] != VARIANCES[name]:
            log.warning("%s has its own %s: not using %s.", table.source, name, fallback)
