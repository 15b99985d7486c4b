"""The solve of one Beta prior: V at the prior itself, for the bounds, and a table of all later states.

Against one standard the recursion of `beta_table` is exact, and needs only a few states at each stage.
max(μ, d) + V is convex in d, so straight lines between such standards lie above it, and the lines on either
side show by how much at most. Standards are added until that is negligible.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import kernel
from sweep_kernels.single.beta_model import BetaShape
from sweep_kernels.single.beta_table import Stored, tabulate

TOLERANCE = 2e-7  # of the prior's standard deviation


class BetaSolution(NamedTuple):
    standards: Floats  # from 0 to 1, with the prior mean among them
    gains: Floats  # V at each
    table: Stored | None


def solve_beta(shape: BetaShape, *, all_stages: bool) -> BetaSolution:
    return BetaSolution(*prior_gains(*shape[:3]), tabulate(shape) if all_stages else None)


def prior_gains(alpha: float, beta: float, cost: float) -> tuple[Floats, Floats]:
    """Some standards, and V at each."""
    mean = alpha / (alpha + beta)
    sd = math.sqrt(mean * (1 - mean) / (alpha + beta + 1))
    found = {0.0: 0.0, 1.0: 0.0}
    for stride in -sd / 2, sd / 2:  # V falls away from the mean, so no standard beyond its first 0 is solved
        d = mean
        while 0 < d < 1 and found.setdefault(d, gain_against(alpha, beta, cost, d)):
            d, stride = d + stride, 1.2 * stride
    while True:
        standards, gains = np.array(sorted(found.items())).T
        widths = np.diff(standards)
        bends = np.diff(np.diff(gains) / widths + (standards[:-1] >= mean), prepend=0, append=1).clip(1e-300)
        is_open = (gains[:-1] + gains[1:] > 0) & (widths / (1 / bends[:-1] + 1 / bends[1:]) > TOLERANCE * sd)
        if not (middles := set((standards[:-1] + widths / 2)[is_open].tolist()) - found.keys()):
            return standards, gains
        found |= {d: gain_against(alpha, beta, cost, d) for d in middles}


@kernel
def gain_against(alpha: float, beta: float, cost: float, standard: float) -> float:
    """V at the prior. `gains` has one stage by its successes, and is 0 outside `fewest` to `most`."""
    stages = math.ceil(max(standard * (1 - standard) / cost - alpha - beta - 1, 0.0))
    gains, fewest, most = np.zeros(stages + 2), stages + 1, -1
    for count in range(stages - 1, -1, -1):
        n = alpha + beta + count
        level = (
            standard * (n + 1) - alpha
        )  # one sample crosses the standard only from the successes below this
        per_n, per_next, crossing = 1 / n, 1 / (n + 1), math.floor(level)
        start, end = max(min(fewest - 1, crossing), 0), min(max(most, crossing), count)
        fewest, most = stages + 1, -1
        for successes in range(start, end + 1):
            up, down = (alpha + successes) * per_n, (beta + (count - successes)) * per_n
            at_once = max(min(up * (successes + 1 - level), down * (level - successes)), 0.0) * per_next
            gains[successes] = gain = max(
                at_once + up * gains[successes + 1] + down * gains[successes] - cost, 0.0
            )
            fewest, most = min(fewest, successes) if gain else fewest, successes if gain else most
    return float(gains[0])
