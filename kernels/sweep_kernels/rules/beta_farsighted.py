"""`farsighted` for Beta beliefs, where a success and a failure are unlike, and a few samples may decide all.

No smooth rule gets short runs right, so it follows the plan of `exact.beta_search` as far as there is one.
After that it is the rule for normal beliefs if the best m are selected, and the rule below for one winner.

*Stopping.* It never stops while `blinkered` would go on, as that policy surely gains. Otherwise it has the
rule for normal beliefs, with less allowance where the largest C_x(Δ_x) is only just below 0, and near the
end of a run in a crowd.

*Sampling.* The candidates are the leader and the two with the highest intervals. In a crowd it takes the one
that wastes the least share of its cost, and favours the leader. The nearer it comes to a duel, the more it
prefers the one that could gain more for its cost, and the one whose gain does not all come with one sample.

The constants were fitted to the optimal choices on 256 small random problems, and those of the crowd by
simulation on 130 others, with k up to 30.
"""

import math

from sweep_kernels.belief.beta_losses import BetaState, continuing_against
from sweep_kernels.belief.losses import is_decided, is_futile, losses_ahead, rank, sample_loss, stop_loss
from sweep_kernels.belief.state import STOP, border, gain_of_one, twins
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.exact.beta_search import UNPLANNED, planned
from sweep_kernels.rules import several
from sweep_kernels.rules.blinkered import blinkered
from sweep_kernels.rules.farsighted import crowding_of

_TIE = 1e-9
_LEADER = 0.9  # taken off the logarithm of its waste in a full crowd
_WASTE_ANYWAY = 0.3  # the share that the later samples of a duel waste, whichever is taken now
# In a duel, the weights of C/c against the rival and against its own mean, of b, and of the gain at once.
_AT_THE_RIVAL, _AT_ITS_MEAN, _WIDTH, _AT_ONCE = 0.19, 0.35, 0.85, 0.27
_SMALL_GAIN = 0.6  # in costs; it keeps those logarithms finite
_AHEAD, _FADING = 1.08, 0.13  # a factor on the normal allowance, and the power of −C/c in it
_FEW = 2.0  # later samples; in a crowd, the allowance for fewer shrinks

_of_several, _blinkered = inline(several.farsighted), helper(blinkered)


@inline
def _list_candidates(state: BetaState) -> int:
    """In `sides`, with all whose intervals end at the same standard as the highest. It returns how many."""
    order, listed = state.intervals.order, 0
    for place in range(state.k):
        x = order[place]
        if listed >= 2 and x != state.best and state.intervals.upper[x] < state.intervals.upper[order[0]]:
            continue
        if not (is_futile(state, x) or (place > 0 and twins(state, x, order[place - 1]))):
            state.sides[listed], listed = x, listed + 1
    return listed


@inline
def _in_a_duel(state: BetaState, x: int, at_the_rival: float, least_waste: float) -> float:
    """What is added to the logarithm of its waste."""
    cost, at_once = state.cost[x], gain_of_one(state, x)
    at_its_mean = max(continuing_against(state, x, state.mean[x]) / cost, 0.0)
    return float(
        _AT_ONCE * at_once / (cost + at_once)
        + _WIDTH * least_waste * math.log(state.boundary[state.row[x]])
        - _AT_ITS_MEAN * math.log(at_its_mean + _SMALL_GAIN)
        - _AT_THE_RIVAL * math.log(at_the_rival + 1 + _SMALL_GAIN)
    )


def farsighted(state: BetaState) -> int:
    action = planned(state)
    if action == UNPLANNED:
        action = _of_one_winner(state) if state.top == 1 else _of_several(state)
        if action == STOP:
            action, state.player.chosen_loss = _blinkered(state), math.nan
    return action


@inline
def _of_one_winner(state: BetaState) -> int:
    rank(state)
    listed = 0 if is_decided(state) else _list_candidates(state)
    if not listed:
        return STOP
    least_waste, alone = 1.0, -1.0  # the second is the largest C/c
    for place in range(listed):
        x = state.sides[place]
        state.work[place] = sample_loss(state, x, math.inf)
        state.work[listed + place] = continuing_against(state, x, border(state, x)) / state.cost[x]
        least_waste = min(least_waste, max(state.work[place], 0.0) / state.cost[x])
        alone = max(alone, state.work[listed + place])
    crowding, choice, least = crowding_of(state), STOP, math.inf
    for place in range(listed):
        x = state.sides[place]
        waste = max(state.work[place], 0.0) / state.cost[x] + _WASTE_ANYWAY * (1 - crowding) ** 3
        score = math.log(waste) - (_LEADER * crowding if state.mean[x] == state.best_mean else 0.0)
        score += (1 - crowding) * _in_a_duel(state, x, state.work[listed + place], least_waste)
        if score < least - _TIE:
            choice, least, state.player.chosen_loss = x, score, state.work[place]
    if alone > 0:
        return choice
    later = _AHEAD * (losses_ahead(state, choice) - 1) * (-alone) ** _FADING
    later *= 1 - crowding * math.exp(-later / _FEW)
    return STOP if stop_loss(state, False) <= state.player.chosen_loss * (1 + later) else choice
