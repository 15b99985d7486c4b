"""`whittle`: the Whittle integral B = E max Y, defined in `losses`.

No action has a negative loss, so B is at least the reward from stopping and at least the value of
any sample followed by B: it is a supersolution of Bellman's equation, and so B ≥ r. It is at most
`lagrangian`, because R(d) = d + Σ E(Y_x − d)⁺ ≥ E max Y for every d.
"""

from sweep_kernels.belief.losses import possible_gain
from sweep_kernels.belief.state import State, best_now


def whittle(state: State) -> float:
    """The bound at a state."""
    return best_now(state) + possible_gain(state)
