"""Rules that draw from the posterior.

The *favourite* is the best of a draw. Top-two rules sample it with the chance β, and otherwise a challenger.
A β of NaN stands for v / (v + the challenger's v), which You, Qin, Wang & Yang (2023) call IDS.

Drawing until the favourite is beaten takes ever longer as the posterior becomes sure. So where that is rare,
a rival is picked by its chance of beating the favourite, the draw is made given that it does, and it is kept
with the chance 1 / (the number of rivals that do). That has exactly the same distribution (Karp & Luby 1983),
and nearly always succeeds at once. For Beta beliefs, see `beta_draws`.
"""

import math

import numba

from sweep_kernels.belief.beta_state import BetaState
from sweep_kernels.belief.evidence import evidence
from sweep_kernels.belief.state import State
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.struct import overridable, overrides
from sweep_kernels.maths import normal, streams
from sweep_kernels.rules import beta_draws
from sweep_kernels.rules.choosing import bits, uniform


@overridable
def _draw(state: State, x: int) -> float:
    return float(state.mean[x] + math.sqrt(state.variance[x]) * streams.normal(bits(state)))


@overrides(_draw, BetaState)
def _draw_of_beta(state: BetaState, x: int) -> float:
    return beta_draws.draw(state, x, 0.0)


@helper
def _best_of_a_draw(state: State) -> int:
    choice, highest = 0, -math.inf
    for x in range(state.k):
        theta = _draw(state, x)
        choice, highest = x if theta > highest else choice, max(theta, highest)
    return choice


@inline
def _excess_over(state: State, limit: float) -> float:
    """By how much a standard normal exceeds a limit, given that it does (Robert 1995)."""
    while limit < 0.5:
        z = streams.normal(bits(state))
        if z > limit:
            return z - limit
    ahead = 2 / (limit + math.sqrt(limit * limit + 4))
    while True:
        excess = -math.log(uniform(state)) / (limit + ahead)
        if -2 * math.log(uniform(state)) > (excess - ahead) ** 2:
            return excess


@overridable
def _rival_chances(state: State, favourite: int) -> tuple[float, float]:
    """Write each one's chance of beating the favourite to `work`. Return their sum there, and their true sum.

    If they are all too small for a double, they are scaled.
    """
    distances, total, nearest = numba.carray(state.work, 2 * state.stride)[state.stride :], 0.0, math.inf
    for x in range(state.k):
        spread = math.sqrt(state.variance[x] + state.variance[favourite])
        u = (state.mean[favourite] - state.mean[x]) / spread if x != favourite and spread > 0 else math.inf
        beyond = normal.tail(abs(u))
        distances[x], state.work[x] = u, beyond if u > 0 else 1 - beyond
        total, nearest = total + state.work[x], min(nearest, u)
    if 13 < nearest < math.inf:
        total = 0.0
        for x in range(state.k):
            state.work[x] = normal.tail_ratio(distances[x], nearest) / state.k
            total += state.work[x]
    return total, total


@overridable
def _draw_beaten(state: State, favourite: int, rival: int) -> tuple[float, float]:
    """The favourite's θ and the rival's lead over it, given that there is one. A lead of 0 is no draw."""
    own, theirs = state.variance[favourite], state.variance[rival]
    spread, gap = math.sqrt(own + theirs), state.mean[favourite] - state.mean[rival]
    lead = spread * _excess_over(state, gap / spread)
    theta = state.mean[favourite] - (lead + gap) * own / (own + theirs)
    return theta + math.sqrt(own * theirs) / spread * streams.normal(bits(state)), lead


overrides(_rival_chances, BetaState)(beta_draws.weigh_rivals)
overrides(_draw_beaten, BetaState)(beta_draws.draw_beaten)


@helper
def _best_when_beaten(state: State, favourite: int) -> int:
    """The favourite itself if nothing can beat it."""
    total, true_total = _rival_chances(state, favourite)
    while true_total > 1:
        best = _best_of_a_draw(state)
        if best != favourite:
            return best
    while total > 0:
        rival, left = favourite, uniform(state) * total
        for x in range(state.k):
            rival, left = x if left > 0 and state.work[x] > 0 else rival, left - state.work[x]
        theta, lead = _draw_beaten(state, favourite, rival)
        if not lead:
            continue
        best, ahead = rival, 1
        for x in range(state.k):
            if x not in (favourite, rival):
                other = _draw(state, x) - theta
                best, lead, ahead = x if other > lead else best, max(other, lead), ahead + (other > 0)
        if ahead == 1 or uniform(state) * ahead < 1:
            return best
    return favourite


@inline
def _one_of(state: State, favourite: int, challenger: int, beta: float) -> int:
    """After the coin of a fixed β has passed the favourite over. A known one yields its turn to the other."""
    own, theirs = state.variance[favourite], state.variance[challenger]
    if theirs > 0:
        return favourite if math.isnan(beta) and uniform(state) * (own + theirs) < own else challenger
    return favourite if own > 0 else state.first_unknown


def sample_top_two(state: State, beta: float) -> int:
    """The challenger is the best of a draw in which the favourite is beaten (Russo 2020)."""
    favourite = _best_of_a_draw(state)
    if state.variance[favourite] > 0 and uniform(state) < beta:
        return favourite
    return _one_of(state, favourite, _best_when_beaten(state, favourite), beta)


def sample_thompson(state: State) -> int:
    """The favourite (Thompson 1933), or the challenger of `sample_top_two` if that is known."""
    favourite = _best_of_a_draw(state)
    if state.variance[favourite] > 0:
        return favourite
    return _one_of(state, favourite, _best_when_beaten(state, favourite), 0.0)


def sample_t3c(state: State, beta: float) -> int:
    """The challenger is the rival with the least evidence against it (Shang et al. 2020)."""
    favourite = _best_of_a_draw(state)
    if uniform(state) < beta:
        return favourite
    challenger, least, tied = favourite, math.inf, 0
    for x in range(state.k):
        state.work[x] = against = math.inf if x == favourite else evidence(state, favourite, x)
        challenger, least = x if against < least else challenger, min(against, least)
    for x in range(state.k):
        tied += state.work[x] == least
    if tied > 1:
        left = int(uniform(state) * tied)
        for x in range(state.k):
            challenger, left = x if left == 0 else challenger, left - (state.work[x] == least)
    return _one_of(state, favourite, challenger, beta)


def sample_exploration(state: State) -> int:
    """Each in proportion to p (1 − p), where p is its chance of being best (Kasy & Sautmann 2021).

    That is either one of two favourites, given that they differ. One of them is not the leader, so it is
    drawn given that. A pair without the leader can then arise in both orders, so half of those are dropped.
    """
    while True:
        rival, other = _best_when_beaten(state, state.best), _best_of_a_draw(state)
        if rival == state.best:  # nothing can beat it
            return _one_of(state, rival, rival, 0.0)
        if other != rival and (other == state.best or uniform(state) < 0.5):
            return rival if uniform(state) < 0.5 else other
