"""A few plain lines that answer a person's own problem: what is best, and whether to sample more."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sweep import errors
from sweep.config.settings import Settings
from sweep.families.grid import Index
from sweep.methods.outlook import Outlook, OutlookSimulation
from sweep.methods.workspace import Workspace
from sweep.plan.units import Unit
from sweep.report.chances import Chances
from sweep.report.palette import BAND
from sweep.report.words import percent, roughly
from sweep.studies.results import Results
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import excess_regret

_RECOMMENDED = "farsighted"
_MOST_NAMED = 5


def advice(
    results: Results, settings: Settings, on_cluster: Callable[[Unit], Floats | None] | None = None
) -> str:
    """For the alternatives as they were given; empty if the grid does not have that point.

    It needs one short simulation, which runs here unless `on_cluster` gives its result.
    """
    index = settings.grid.as_given()
    if index is None or not results.arrays["complete"][index]:
        return ""
    return "\n".join(_Advice(results, settings, index).lines(on_cluster))


class _Advice:
    def __init__(self, results: Results, settings: Settings, index: Index) -> None:
        grid = settings.grid
        self._settings, self._problem, self._sign = settings, grid.problem(index), grid.sign
        self._at = {
            name: array[index]
            for name, array in results.arrays.items()
            if not results.variables[name].without
        }
        self._names = grid.table.names if grid.table else None
        self._chances = grid.samples and Chances(grid.samples, self._problem.expanded(), grid.sign)

    def lines(self, on_cluster: Callable[[Unit], Floats | None] | None) -> Iterator[str]:
        mean, position = self._problem.expanded().prior_mean, self._policy()
        best = int(np.argmax(mean))
        gain, samples = 0.0, 0.0
        if position is not None:
            gain, samples = self._at["value"][position] - mean[best], self._at["samples"][position]
        paying = position if samples and gain > 0 else None
        outlook = self._outlook(paying, samples, on_cluster)
        value = f"{'lowest' if self._sign < 0 else 'highest'} mean, {self._sign * mean[best]:z.6g}"
        chance = percent(self._chances.now[best] if self._chances else outlook.chance)
        yield f"Best now: {self._name(best)}, with the {value}. The chance that it is truly best is {chance}."
        if self._chances and self._chances.correlation:
            yield (
                "The runs look paired: on the same cases, their correlation is "
                f"{self._chances.correlation:.2f}. That chance allows for it, but a sweep does not use "
                "pairing, so the plan below may take more samples than sweep.select with paired=True would."
            )
        most_gain = float(self._at["ub"] + BAND * np.nan_to_num(self._at["ub_se"])) - mean[best]
        if paying is not None:
            yield from self._plan(paying, outlook, gain, mean[best])
        elif position is None:
            if not math.isnan(most_gain):
                yield f"More sampling can gain at most {most_gain:.3g}, net of its cost."
        elif most_gain > 0:
            yield f"No policy here gains by sampling, and none can gain over {most_gain:.3g}. Choose it now."
        else:
            yield "More sampling does not pay. Choose it now."

    def _outlook(
        self, position: int | None, samples: float, on_cluster: Callable[[Unit], Floats | None] | None
    ) -> Outlook:
        policy = None if position is None else self._settings.policies[position]
        unit = Unit.of(self._problem, OutlookSimulation(policy, samples, self._settings.precision))
        values = on_cluster(unit) if on_cluster else None
        return Outlook.of(
            unit.run(Workspace.solved_here(self._problem, unit.computation)) if values is None else values
        )

    def _name(self, x: int) -> str:
        return f"'{self._names[x]}'" if self._names and self._names[x] else f"row {x + 1}"

    def _policy(self) -> int | None:
        """The best built-in policy, or the recommended one if it is as good within two errors.

        Users' rules are left out, as the advice may be simulated in this process, which they could crash.
        """
        policies, values = self._settings.policies, self._at["value"]
        builtin = [position for position, spec in enumerate(policies) if not spec.own]
        doubt = 2 * np.nan_to_num(self._at["difference_se"])
        return max(
            builtin,
            key=lambda i: (values[i] + doubt[i] * (policies[i].name == _RECOMMENDED), i),
            default=None,
        )

    def _plan(self, position: int, outlook: Outlook, gain: float, now: float) -> Iterator[str]:
        spec, at = self._settings.policies[position], self._at
        samples, (_, first, shares) = at["samples"][position], outlook
        order = [x for x in np.argsort(-shares, kind="stable")[:_MOST_NAMED] if shares[x] >= 0.02]
        parts = [f"{self._name(x)} {percent(shares[x])}" for x in order]
        if (rest := 1 - shares[order].sum()) >= 0.005:
            parts.append(f"{'the others' if order else 'many alternatives'} {percent(rest)}")
        yield f"More sampling pays: about {roughly(samples)} samples on average, with the policy {spec.name}."
        yield f"Start with {self._name(first)}. The samples will go to about: {errors.listed(parts)}."
        right = self._chances.after(samples * shares) if self._chances else at["pcs"][position]
        yield (
            f"That gains {gain:.3g} net of their cost, for an expected {self._sign * (now + gain):z.6g}, "
            f"and the choice is then truly best with a chance of {percent(right)}."
        )
        error = math.hypot(np.nan_to_num(at["ub_se"]), np.nan_to_num(at["value_se"][position]))
        if not math.isnan(gap := max(at["ub"] - at["value"][position], 0.0) + BAND * error):
            least = at["regret"][position] - (at["ub"] - at["value"][position])
            excess, _ = excess_regret(gap, least, 0.0, 0.0)
            share = f": its regret is within {excess:.1%} of the least possible" if gap < least else ""
            yield f"That is at most {gap:.2g} short of the optimal plan, errors included{share}."
