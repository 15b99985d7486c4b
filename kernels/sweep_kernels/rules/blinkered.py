"""`blinkered`, after Hay, Russell, Tolpin & Shimony (2012).

Treat the best of the other means as a known standard, and sample the alternative with the most to
gain against it, V_x(Δ_x). Stop when none gains.
"""

from sweep_kernels.belief.losses import gain_at_border
from sweep_kernels.belief.state import STOP, State


def blinkered(state: State) -> int:
    choice, highest = STOP, 0.0
    for x in range(state.k):
        gain = gain_at_border(state, x)
        choice, highest = x if gain > highest else choice, max(gain, highest)
    return choice
