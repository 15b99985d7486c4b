"""Choose the source, the belief and the judge, and tell the rules what they may know of a truth."""

from sweep_kernels.belief.beta_state import BetaState
from sweep_kernels.belief.state import State
from sweep_kernels.simulation.beliefs import (
    Belief,
    BetaBelief,
    Coins,
    CoinsWithPriors,
    KnownVariances,
    SampleVariances,
)
from sweep_kernels.simulation.judges import ByDrawnMeans, ByGains, ByPosterior, ByTruth
from sweep_kernels.simulation.loop import Parts
from sweep_kernels.simulation.waiting import waiting
from sweep_kernels.single.model import TrueMeans
from sweep_kernels.sources.bernoulli import FromBetaPriors
from sweep_kernels.sources.common import correlated, correlations
from sweep_kernels.sources.source import Noise, Source
from sweep_kernels.sources.worlds import Worlds


def parts_of_a_problem(state: State, estimator: int | None) -> Parts:
    """At budgets there is no estimator."""
    if isinstance(state, BetaState):
        judge = ByDrawnMeans(state) if estimator is None else ByGains(state, estimator)
        return state, FromBetaPriors(state), BetaBelief(), judge
    return (
        state,
        Source(state),
        Belief(),
        ByPosterior(state) if estimator is None else ByGains(state, estimator),
    )


def parts_of(
    state: State,
    truth: TrueMeans,
    law: type[Noise],
    worlds: Worlds,
    *,
    takes_pilot: bool,
    last: int,
    anticipates: bool,
    reads_pairs: bool,
) -> Parts:
    """`last` and `anticipates` are those of a `Waiting` belief."""
    coins = CoinsWithPriors if truth.has_beta_priors else Coins
    kind = coins if truth.is_bernoulli else SampleVariances if truth.is_estimated else KnownVariances
    if truth.batch > 1 and takes_pilot:
        belief: KnownVariances = (in_batches := waiting(kind)(state, truth, takes_pilot))
        in_batches.wait(state, truth.batch, last, anticipates)
    else:
        belief = kind(state, truth, takes_pilot)
    source = (correlated(law) if truth.correlation else law)(state, truth, worlds)  # type: ignore[arg-type]
    if reads_pairs and truth.shows_noise and (truth.correlation or truth.is_paired):
        told, found = state.told, correlations(source, truth)
        told.correlations, told.correlated, told.given_place = found, len(found), source.given_place
    return state, source, belief, ByTruth(state, source, belief)
