"""The paper's family: k like alternatives at the cost c, of which the last is ahead by δ."""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sweep import limits
from sweep.errors import SweepError
from sweep.families.grid import Grid, Index, as_typed, listed, numeric_axis, top_axis
from sweep.inputs import checks
from sweep.inputs.quantities import check_ratio, checked_column
from sweep.methods.encoded_problem import EncodedProblem
from sweep_kernels.arrays import Floats

VARIANCES = {"prior_variance": 1, "sampling_variance": 10}  # with their defaults


class PaperGrid(Grid):
    """Its axes are k, c and delta, and then any variance and `top`, if given as a list."""

    cost_axis, is_papers = "c", True

    def __init__(self, config: Mapping[str, Any]) -> None:
        ks = sorted({checks.whole("grid.k", k, 1, limits.ALTERNATIVES) for k in listed("k", config["k"])})
        costs, self.log_c = _costs(config)
        axes: dict[str, list[Any]] = {"k": ks, "c": costs, "delta": numeric_axis("delta", config["delta"])}
        self._variances = {name: numeric_axis(name, config[name], name) for name in VARIANCES}
        axes |= {name: values for name, values in self._variances.items() if isinstance(config[name], list)}
        self._fixed: dict[str, Any] = {name: values[0] for name, values in self._variances.items()}
        tops = top_axis(config["top"])
        axes |= {"top": tops} if isinstance(config["top"], list) else {}
        self._fixed["top"] = tops[0]
        super().__init__(config["name"] or "custom", axes, config["d"], config["minimize"])
        self._check_extremes()

    def problem(self, index: Index) -> EncodedProblem:
        at = self._fixed | self.coordinates(index)
        return self._problem(at).with_top(at["top"])

    def at_unit_cost(self, index: Index) -> EncodedProblem:
        at: dict[str, Any] = self._fixed | self.coordinates(index) | {"c": 1.0}
        return self._problem(at).with_top(at["top"])

    def _problem(self, at: dict[str, Any]) -> EncodedProblem:
        kind = at["prior_variance"], at["sampling_variance"], at["c"]
        return EncodedProblem.of_like_alternatives(at["k"], self.sign * at["delta"] + 0.0, kind)

    def examples(self) -> list[tuple[Index, EncodedProblem]]:
        ks, found = self.axes["k"], []
        for place, top in enumerate(self.axes.get("top") or [self._fixed["top"]]):
            last = [place] if "top" in self.axes else []
            for k in sorted({0, len(ks) - 1, min(bisect.bisect(ks, top), len(ks) - 1)}):
                found.append((k, *[0] * (len(self.shape) - 1 - len(last)), *last))
        return [(index, self.problem(index)) for index in found]

    def points_to_check(self) -> Iterable[tuple[Index, EncodedProblem]]:
        """Only k, `top` and a prior variance of 0 can rule a method out. The examples have the extremes."""
        found = self.examples()
        if "prior_variance" in self.axes:
            at = list(self.axes).index("prior_variance")
            widest = ((*index[:at], self.shape[at] - 1, *index[at + 1 :]) for index, _ in self.examples())
            found += [(index, self.problem(index)) for index in widest]
        return found

    def indices(self) -> Iterator[Index]:
        """All points, with those that share solves next to each other."""
        ks, cs, deltas, *variances = map(range, self.shape)
        for *rest, c, k, delta in itertools.product(*variances, cs, ks, deltas):
            yield k, c, delta, *rest

    def further_coordinates(self) -> Mapping[str, tuple[str, list[Any]]]:
        return {"log_c": ("c", self.log_c)}

    def _extremes(self, quantity: str) -> tuple[Floats, Floats]:
        """The least and the greatest value of a variance or the cost, for each distinct alternative."""
        values = self.axes["c"] if quantity == "cost" else self._variances[quantity]
        return np.array([values[0]]), np.array([values[-1]])

    def _check_extremes(self) -> None:
        cheapest, dearest = self._extremes("cost")
        checked_column("cost", np.concatenate([cheapest, dearest]), "grid.c times the table's cost")
        vaguest, least_noise = self._extremes("prior_variance")[1], self._extremes("sampling_variance")[0]
        check_ratio(vaguest, least_noise)
        self.scale = math.sqrt(vaguest.max())
        # The horizon rises with the prior variance and falls with the cost, but is not monotone in the noise.
        for noise in self.axes.get("sampling_variance") or [least_noise]:
            limits.check_horizons(np.column_stack(np.broadcast_arrays(vaguest, noise, cheapest)).tolist())


def _costs(config: Mapping[str, Any]) -> tuple[list[float], list[float]]:
    if config["c"] is not None and config["log_c"] is not None:
        raise SweepError("grid.c and grid.log_c are both given. Keep one.")
    if config["log_c"] is not None:
        log_c = numeric_axis("log_c", config["log_c"])
        if max(map(abs, log_c)) > 230:
            raise SweepError("grid.log_c must be between -230 and 230. To give the cost itself, use grid.c.")
        return np.exp(log_c).tolist(), log_c
    if config["c"] is None:
        raise no_cost("the grid has no cost")
    costs = numeric_axis("c", config["c"], "cost")
    return costs, [as_typed(math.log(cost)) for cost in costs]


def no_cost(cause: str) -> SweepError:
    return SweepError(f"{cause}. Give the cost of a sample, as in grid.c=0.05 or grid.log_c=-3.")
