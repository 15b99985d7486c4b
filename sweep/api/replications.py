"""`outcomes` and `trace`: the single replications behind an estimate."""

from __future__ import annotations  # so that help() shows the signatures as they are written

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import limits
from sweep.api.here import encoded, warn
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.sizes import bounded, is_several
from sweep.methods.policies import PolicyLike, parse_policy
from sweep.methods.precision import Precision
from sweep.methods.rule_simulation import RuleSimulation
from sweep.methods.simulations import BudgetSimulation, PolicySimulation, TruthSimulation
from sweep.methods.suitability import check_can_be_weighted, check_suits
from sweep.methods.workspace import Workspace
from sweep.problem import Problem
from sweep.system import process, waits
from sweep.truth import Truth
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import LATEST, LOG_WEIGHT, SAMPLES
from sweep_kernels.posterior import Outcome

if TYPE_CHECKING:
    import xarray as xr

_SIGNED = "true_mean", "posterior_mean", "observation"  # negated for the rules where lower is better


@waits.explained("Simulating the rule")
def outcomes(
    problem: Truth | Problem,
    rule: PolicyLike,
    budget: int | None = None,
    *,
    replications: int = 10_000,
    seed: int = 0,
    max_samples: int | None = None,
    rare_errors: bool = False,
) -> xr.Dataset:
    """Show how each replication ended. They are those that `evaluate_budgets`, `evaluate` and a sweep count.

    Parameters
    ----------
    problem : Truth or Problem
        On a `Problem`, each true mean is a draw from the last posterior.
    rule : str, callable or tuple
        With a budget, a sampling rule as in `evaluate_budgets`. Without one, a policy as in `evaluate`.
    budget : int, optional
        The number of samples, pilot included.
    replications : int
        How many. Times the number of alternatives, it can be at most ten million.
    seed : int
        Decides the random numbers.
    max_samples : int, optional
        The limit on one replication of a policy, as in `evaluate`.
    rare_errors : bool
        Give the replications of importance sampling, each with its ``weight``.

    Returns
    -------
    xarray.Dataset
        By ``replication`` and ``alternative``, in the order given: ``true_mean``, ``posterior_mean``,
        ``posterior_variance``, the number of ``samples``, and the mask ``selected``. A measure of your own is
        given the same five, as NumPy arrays.

    Raises
    ------
    SweepError
        If an argument is not valid, the result would be too large, or the rule fails.

    Examples
    --------
    >>> import sweep
    >>> ends = sweep.outcomes(sweep.Truth([1, 0], 1), "equal", budget=10, replications=1000)
    >>> ends.selected.mean("replication").values.round(1)
    array([0.9, 0.1])
    """
    count = checks.whole("replications", replications, 1, limits.REPLICATIONS)
    player = _Player(problem, rule, budget, seed, max_samples, rare_errors)
    _check_size(
        count * player.k,
        "replications × alternatives",
        "Ask for fewer, or write a measure, which has no limit",
    )
    found = {
        name: np.empty((count, player.k), each.dtype)
        for name, each in Outcome.of(np.zeros((1, 5, 1)))._asdict().items()
    }
    weights = np.empty(count)
    for block in player.blocks(count):
        block = range(block.start, min(block.stop, count))
        rows, ends = player.simulation.ends(player.workspace, [player.last], block)
        weights[block.start : block.stop] = np.exp(rows[:, 0, LOG_WEIGHT]) if rare_errors else 1
        for array, values in zip(found.values(), Outcome.of(ends[:, 0]), strict=True):
            array[block.start : block.stop] = values
    variables: dict[str, Any] = {
        name: (("replication", "alternative"), array) for name, array in found.items()
    }
    return player.dataset(
        variables | ({"weight": ("replication", weights)} if rare_errors else {}), replication=range(count)
    )


@waits.explained("Simulating the rule")
def trace(
    problem: Truth | Problem,
    rule: PolicyLike,
    budget: int | None = None,
    *,
    replication: int | Iterable[int] = 0,
    seed: int = 0,
    max_samples: int | None = None,
    rare_errors: bool = False,
) -> xr.Dataset:
    """Show a replication step by step. It is the one that `outcomes` has under that number.

    Parameters
    ----------
    problem : Truth or Problem
        On a `Problem`, each true mean is a draw from the last posterior.
    rule : str, callable or tuple
        With a budget, a sampling rule as in `evaluate_budgets`. Without one, a policy as in `evaluate`.
    budget : int, optional
        The number of samples, pilot included.
    replication : int or iterable of int
        Its number, from 0. Several add a dimension, and after each one's end its values are NaN, or -1 if
        they are whole numbers. Replications × steps × alternatives can be at most ten million.
    seed : int
        Decides the random numbers.
    max_samples : int, optional
        The limit on one replication of a policy, as in `evaluate`.
    rare_errors : bool
        Show the replication of importance sampling, whose samples may come from other means.

    Returns
    -------
    xarray.Dataset
        Along ``step``, which counts the samples from 1 and includes the pilot: the index ``sampled``, its
        ``observation``, and the index that would then be ``selected``, for the best m along ``place`` too. By
        ``step`` and ``alternative``: ``posterior_mean``, ``posterior_variance`` and ``samples``, after that
        sample; within a batch the first two stand still. And ``true_mean``. Alternatives are in the order
        given.

    Raises
    ------
    SweepError
        If an argument is not valid, the result would be too large, or the rule fails.

    Examples
    --------
    >>> import sweep
    >>> path = sweep.trace(sweep.Truth([1, 0], 1), "equal", budget=10)
    >>> path.samples.sel(step=10).values
    array([5, 5])
    """
    listed: Any = replication if is_several(replication) else [replication]
    numbers = [
        checks.whole("replication", each, 0, limits.REPLICATIONS) for each in bounded("replication", listed)
    ]
    if not numbers:
        raise SweepError("replication is empty. Give at least one number, from 0.")
    player, paths, steps = _Player(problem, rule, budget, seed, max_samples, rare_errors), [], budget or 0
    for number in numbers:
        _check_steps(len(numbers) * steps * player.k)  # before a long run too
        steps = max(steps, length := player.length(number))
        _check_steps(len(numbers) * steps * player.k)
        paths.append(player.path(number, length))
    steps, variables = max(len(path["sampled"][1]) for path in paths), {}
    for name, (dimensions, first) in paths[0].items():
        shape = (steps, *first.shape[1:]) if dimensions[0] == "step" else first.shape
        padded = np.full((len(paths), *shape), np.nan if first.dtype.kind == "f" else -1)
        for row, path in zip(padded, paths, strict=True):
            row[: len(path[name][1])] = path[name][1]
        variables[name] = ("replication", *dimensions), padded
    found = player.dataset(variables, replication=numbers, step=range(1, steps + 1))
    return found if is_several(replication) else found.isel(replication=0)


def _check_size(size: int, what: str, fix: str) -> None:
    if size > limits.SHOWN:
        raise SweepError(f"{what} come to {size:,}, past the limit of {limits.SHOWN:,}. {fix}.")


def _check_steps(size: int) -> None:
    _check_size(
        size, "replications × steps × alternatives", "Ask for fewer, or see their ends with sweep.outcomes"
    )


class _Player:
    """Plays any replication of the simulation that the same arguments would estimate."""

    def __init__(
        self,
        problem: Truth | Problem,
        rule: PolicyLike,
        budget: Any,
        seed: Any,
        max_samples: Any,
        rare_errors: Any,
    ) -> None:
        self._precision = Precision.checked(
            seed, "plain", None, None, max_samples=max_samples, rare_errors=rare_errors
        )
        spec, own = (
            parse_policy(rule, at_budgets=budget is not None),
            encoded(problem, check_horizon=budget is None),
        )
        self.simulation: RuleSimulation
        if budget is None:
            self.simulation = (TruthSimulation if own.truth else PolicySimulation)(spec, self._precision)
        else:
            own, budget = own.at_unit_cost(), checks.whole("budget", budget, 0, limits.BUDGET)
            self.simulation = BudgetSimulation(spec, budget, self._precision)
        warn(check_suits(spec, own, max_samples if budget is None and own.truth else budget))
        warn(check_can_be_weighted(own) if rare_errors else ())
        self.workspace, self.k, self._names = (
            Workspace.solved_here(own, self.simulation),
            own.k,
            getattr(problem, "names", None),
        )
        self.last = self.simulation.stop(self.workspace)

    def blocks(self, count: int) -> Iterator[range]:
        from sweep.plan.replications import Replications

        precision = self._precision._replace(replications=limits.REPLICATIONS + 1)
        return Replications(self.workspace.problem, self.simulation, precision).blocks(0, count)

    def length(self, number: int) -> int:
        return int(self._ends(number, [self.last])[0][0, SAMPLES])

    def path(self, number: int, length: int) -> dict[str, tuple[tuple[str, ...], Any]]:
        """It is judged after each sample, as if each were a budget."""
        problem = self.workspace.problem
        pilot = 0 if self.simulation.policy.takes_own_pilot else problem.least_budget
        rows, ends = self._ends(number, [*range(pilot + 1, length), self.last])
        if pilot:  # the same samples, one by one and in turn
            in_turn = BudgetSimulation(parse_policy("equal", at_budgets=True), pilot, self._precision)
            in_turn.takes_pilot = False
            first_rows, first_ends = in_turn.ends(
                Workspace(problem, {}), range(1, pilot + 1), range(number, number + 1)
            )
            rows = np.concatenate([first_rows[0], rows])
            ends = np.concatenate([first_ends[0][: length - 1], ends])
        true_mean, found = Outcome.of(ends[-1:]).true_mean[0], Outcome.of(ends[:length])
        if problem.batch > 1:
            found = self._as_it_stood(found, number, pilot)
        is_blank = (found.samples == 0) & bool(problem.truth and not problem.truth.has_prior)
        has_no_variance = is_blank | (found.samples < 2) & ("estimated" in problem.traits)
        selected, each = found.selected.nonzero()[1].reshape(length, problem.top), ("step", "alternative")
        return {
            "sampled": (("step",), np.diff(found.samples, axis=0, prepend=0).argmax(axis=1)),
            "observation": (("step",), rows[:length, LATEST]),
            "selected": (("step", "place"), selected) if problem.top > 1 else (("step",), selected[:, 0]),
            "posterior_mean": (each, np.where(is_blank, np.nan, found.posterior_mean)),
            "posterior_variance": (each, np.where(has_no_variance, np.nan, found.posterior_variance)),
            "samples": (each, found.samples),
            "true_mean": (("alternative",), true_mean),
        }

    def _as_it_stood(self, found: Outcome, number: int, pilot: int) -> Outcome:
        """Within a batch, the posterior is that at its start."""
        at_first = Outcome.of(self._ends(number, [pilot, self.last])[1][:1])
        shown = np.arange(1, len(found.samples) + 1)  # for each step, the one whose posterior stands
        shown[pilot:-1] -= (shown[pilot:-1] - pilot) % self.workspace.problem.batch
        names = "posterior_mean", "posterior_variance"
        return found._replace(
            **{name: np.concatenate([getattr(at_first, name), getattr(found, name)])[shown] for name in names}
        )

    def _ends(self, number: int, stops: list[int]) -> tuple[Floats, Floats]:
        (block,) = deque(self.blocks(number + 1), maxlen=1)
        rows, ends = self.simulation.ends(self.workspace, stops, range(number, number + 1), block.start)
        return rows[0], ends[0]

    def dataset(self, variables: dict[str, Any], **coordinates: Any) -> xr.Dataset:
        with process.exclusive():
            import xarray as xr

        warn([*sorted(self.workspace.notes), *sorted(self.workspace.doubts)])
        coordinates["alternative"] = range(self.k)
        for name in variables.keys() & _SIGNED if self.workspace.problem.sign < 0 else ():
            np.subtract(0.0, variables[name][1], out=variables[name][1])
        names = {"name": ("alternative", list(self._names))} if self._names else {}
        return xr.Dataset(
            variables, {name: np.array(each, int) for name, each in coordinates.items()} | names
        )
