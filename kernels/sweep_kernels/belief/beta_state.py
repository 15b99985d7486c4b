"""The posterior of alternatives whose samples are 0 or 1, from Beta priors.

It is a State whose means, variances and steps are those of the Beta beliefs, so any rule for normal beliefs
runs on it. Each alternative keeps a row of its own, and the origin is 0, so that equal means tie exactly.
"""

import math
from collections.abc import Sequence

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief import state as normal
from sweep_kernels.belief.state import OF_AN_ALTERNATIVE, State
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Fixed, Struct, at_address, overrides
from sweep_kernels.maths import beta, streams
from sweep_kernels.single import beta_table
from sweep_kernels.single.beta_model import BetaShape, Priors
from sweep_kernels.single.beta_solve import BetaSolution
from sweep_kernels.single.beta_table import Run, Table, next_runs, run_of

_MOST_GAINS = 2e7  # of all distinct priors at the standards that they share, for the bounds


class Plan(Struct):
    """A policy for the first samples, as a hash table of states that `exact.beta_search` fills."""

    samples: Fixed  # for which it decides; 0 without a plan
    mask: Fixed  # of a slot
    names: Integers  # 0 in an empty slot
    choices: Integers  # the number of the alternative to sample, or 0 to stop
    least: Floats  # the expected sum of the losses from there on


class BetaState(State):
    """Its `terms` count the standards at which an alternative has gains."""

    shared = State.shared | {"table", "plan"}

    prior_alpha: Floats  # this and the next are the last two of `alternatives`
    prior_beta: Floats
    alpha: Floats
    beta: Floats
    successes: Integers
    scratch: Floats  # for the integrals of `maths.beta`

    # What only a state with solves has.
    is_solved: Fixed
    table: Table  # it has the standards that all share
    tables: Integers  # the address of each alternative's own, in place of its ladder among the `solves`
    run_start: Integers  # this and the next two are its Run
    run_low: Integers
    run_high: Integers
    plan: Plan


def beta_state(
    priors: Priors,
    solves: Sequence[tuple[BetaShape, BetaSolution]],
    *,
    sampled: bool = True,
    top: int = 1,
    copies: int = 1,
) -> BetaState:
    """As `prior_state`. `solves` has an entry for each alternative, or none at all."""
    state, k = BetaState(), len(priors.alpha)
    normal.lay_out(state, priors, None, sampled=False, top=top, origin=0.0, copies=copies, further=priors[:2])
    state.prior_alpha, state.prior_beta = state.alternatives[OF_AN_ALTERNATIVE:]
    state.alpha, state.beta = np.zeros((2, k))
    state.successes, state.run_start, state.run_low, state.run_high = np.zeros((4, k), np.int64)
    state.scratch, state.intervals.chances = beta.new_scratch(k), np.zeros((top + 1) * WIDTH)
    state.told.is_bernoulli = state.told.has_beta_priors = True
    state.told.counts, state.plan = state.count, Plan()
    if solves:
        distinct = dict(solves)
        state.table, stored = _all_stages(distinct) if sampled else _first_stages(distinct)
        tables = dict(zip(distinct, map(state.table.holding, stored), strict=True))
        vars(state)["kept_alive"] = tables
        state.is_solved, state.tables = True, state.solves.ladder
        state.tables[:] = [tables[shape].address for shape, _ in solves]
    return normal.at_the_prior(state)


def _all_stages(solves: dict[BetaShape, BetaSolution]) -> tuple[Table, list[beta_table.Stored]]:
    stored = [each.table for each in solves.values() if each.table]
    return Table.on(next(iter(solves)).span.standards()), stored


def _first_stages(solves: dict[BetaShape, BetaSolution]) -> tuple[Table, list[beta_table.Stored]]:
    """At the standards of all. If those are too many some are left out, which can only raise a bound."""
    standards = np.unique(np.concatenate([each.standards for each in solves.values()]))
    if len(standards) > (most := min(beta_table.MOST_PLACES, max(int(_MOST_GAINS / len(solves)), 256))):
        standards = standards[np.linspace(0, len(standards) - 1, most).round().astype(int)]
    gains = (np.interp(standards, each.standards, each.gains) for each in solves.values())
    return Table.on(standards), list(map(beta_table.of_the_prior, gains))


@inline
def table_of(state: BetaState, x: int) -> Table:
    return at_address(state.tables[x], state.table)  # type: ignore[no-any-return]


@inline
def own_run(state: BetaState, x: int) -> Run:
    return state.run_start[x], state.run_low[x], state.run_high[x]


@inline
def runs_after(state: BetaState, x: int) -> tuple[Run, Run]:
    return next_runs(table_of(state, x), state.count[x], state.successes[x], state.alpha[x], state.beta[x])


@overrides(normal.place, BetaState)
def place(state: BetaState, x: int, count: int, mean: float) -> None:
    """With pending samples the successes may be no whole number. The nearest one then finds the run."""
    n, row = state.prior_alpha[x] + state.prior_beta[x] + count, state.copy * state.k + x
    successes = math.floor(mean * n - state.prior_alpha[x] + 0.5)
    a, b = state.prior_alpha[x] + successes, state.prior_beta[x] + (count - successes)
    if abs(a - mean * n) > 1e-14 * n:
        a, b = mean * n, (1 - mean) * n
    noise = a * b / (n * (n + 1))
    state.samples += count - state.count[x]
    state.count[x], state.successes[x], state.row[x] = count, successes, row
    state.alpha[x], state.beta[x] = a, b
    state.mean[x], state.variance[x], state.sampling_variance[x] = mean, noise / n, noise
    state.step[row] = math.sqrt(a * b) / (n * (n + 1))
    state.per_step[row] = 1 / state.step[row]
    state.sampling_memo[row] = state.stopping_memo[row] = math.nan
    if state.is_solved:
        start, low, high = run_of(table_of(state, x), count, successes, mean)
        state.terms[row] = high - low - 1
        state.run_start[x], state.run_low[x], state.run_high[x] = start, low, high
        state.boundary[row] = (state.table.standard[high] - state.table.standard[low]) / 2


@inline
def mean_after(state: BetaState, x: int, count: int, successes: float) -> float:
    return float((state.prior_alpha[x] + successes) / (state.prior_alpha[x] + state.prior_beta[x] + count))


@overrides(normal.reset, BetaState)
def reset(state: BetaState) -> None:
    for x in range(state.k):
        state.prior_mean[x] = mean_after(state, x, 0, 0.0)
        normal.place(state, x, 0, state.prior_mean[x])
    state.samples = 0


@overrides(normal.twins, BetaState)
def twins(state: BetaState, x: int, y: int) -> bool:
    is_alike = (state.alpha[x] == state.alpha[y]) & (state.beta[x] == state.beta[y])
    return bool(is_alike & (state.cost[x] == state.cost[y]))


@overrides(normal.lower_end, BetaState)
def lower_end(state: BetaState, x: int) -> float:
    return float(state.table.standard[state.run_low[x]] if state.is_solved else state.mean[x])


@overrides(normal.upper_end, BetaState)
def upper_end(state: BetaState, x: int) -> float:
    return float(state.table.standard[state.run_high[x]] if state.is_solved else state.mean[x])


@overrides(normal.is_within_horizon, BetaState)
def is_within_horizon(state: BetaState, x: int) -> bool:
    """V is largest against the standard μ, where one sample gains v and no later one more."""
    return bool(state.variance[x] > state.cost[x])


@overrides(normal.prior_samples, BetaState)
def prior_samples(state: BetaState, x: int) -> float:
    return float(state.prior_alpha[x] + state.prior_beta[x])


@overrides(normal.draw_mean, BetaState)
def draw_mean(state: BetaState, x: int, count: int, mean: float, bits: np.uint64) -> float:
    n = state.prior_alpha[x] + state.prior_beta[x] + count
    successes = math.floor(mean * n - state.prior_alpha[x] + 0.5) + (streams.uniform(bits) < mean)
    return mean_after(state, x, count + 1, successes)


@overrides(normal.move_by, BetaState)
def move_by(state: BetaState, x: int, value: float) -> float:
    return float((value - state.mean[x]) / (state.alpha[x] + state.beta[x] + 1))


@inline
def gain_at_once(alpha: float, beta: float, standard: float) -> float:
    """Of one sample against a standard. It is exactly 0 unless that sample can take the mean across."""
    n = alpha + beta
    return max(min(alpha * ((alpha + 1) / (n + 1) - standard), beta * (standard - alpha / (n + 1))), 0.0) / n


@overrides(normal.gain_of_one, BetaState)
def gain_of_one(state: BetaState, x: int) -> float:
    return gain_at_once(state.alpha[x], state.beta[x], normal.border(state, x))
