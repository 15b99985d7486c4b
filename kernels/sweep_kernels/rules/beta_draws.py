"""The draws of `top_two` from Beta beliefs, as logits.

To draw a rival above the favourite, both beliefs are moved to their pooled mean by passing τ successes from
one to the other. That multiplies the density by exp(τ × the rival's lead in logits) / Z. So a draw with a
positive lead is kept with the chance exp(−τ × lead), and a rival is picked in proportion to its Z.
"""

import math

from sweep_kernels.belief.beta_state import BetaState
from sweep_kernels.compiler.jit import inline
from sweep_kernels.maths.beta import draw_logit, log_beta
from sweep_kernels.rules.choosing import bits, uniform


@inline
def draw(state: BetaState, x: int, passed: float) -> float:
    return draw_logit(state.alpha[x] + passed, state.beta[x] - passed, bits(state))


@inline
def _passed(state: BetaState, favourite: int, x: int) -> float:
    """τ, which is 0 for a rival that is ahead."""
    a, b = state.alpha, state.beta
    return float(
        max(a[favourite] * b[x] - a[x] * b[favourite], 0.0) / (a[favourite] + b[favourite] + a[x] + b[x])
    )


@inline
def _log_tilt(state: BetaState, x: int, passed: float) -> float:
    return log_beta(state.alpha[x] + passed, state.beta[x] - passed) - log_beta(state.alpha[x], state.beta[x])


def weigh_rivals(state: BetaState, favourite: int) -> tuple[float, float]:
    """Write each Z over the largest to `work`. Return the sum of those, and the sum of the Z."""
    largest, total = -math.inf, 0.0
    for x in range(state.k):
        passed = _passed(state, favourite, x)
        log_z = _log_tilt(state, x, passed) + _log_tilt(state, favourite, -passed) if passed else 0.0
        state.work[x] = -math.inf if x == favourite else log_z
        largest = max(largest, state.work[x])
    for x in range(state.k):
        state.work[x] = 0.0 if x == favourite else math.exp(state.work[x] - largest)
        total += state.work[x]
    return total, total * math.exp(largest)


def draw_beaten(state: BetaState, favourite: int, rival: int) -> tuple[float, float]:
    """One attempt: the favourite's logit, and the rival's lead, which is 0 if the draw is not kept."""
    passed = _passed(state, favourite, rival)
    own = draw(state, favourite, -passed)
    lead = draw(state, rival, passed) - own
    return own, lead if lead > 0 and uniform(state) < math.exp(-passed * lead) else 0.0
