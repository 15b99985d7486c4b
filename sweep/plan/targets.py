"""The standard error that each simulation of a point needs, in the light of the others."""

import math
from collections.abc import Mapping

from sweep.methods.registry import PAPER_POLICIES
from sweep_kernels.estimators.estimate import Estimate

_CLEARLY = 4.0  # a policy is beaten if a rival is ahead by so many standard errors of each
_FINEST = 0.1  # of the target error: a quantity near zero cannot be known to a share of itself
SIDE_SHARE = 0.65  # of the gap's allowed error, for the bound and for the policy; under 1/√2, so both fit


def allowed_error(quantity: float, share: float, target: float) -> float:
    """For a gap or an opportunity cost that is wanted to a share of itself."""
    return max(share * quantity, _FINEST * target)


def policy_targets(estimates: Mapping[str, Estimate], share: float, target: float) -> dict[str, float]:
    """A policy that is clearly beaten needs only a share of its distance from the best.

    One that could be the best, or the best of the paper's nine, needs the full target.
    """
    best = max((estimate.value for estimate in estimates.values()), default=math.nan)
    lower_limits = {name: estimate.value - _CLEARLY * estimate.se for name, estimate in estimates.items()}
    papers = PAPER_POLICIES if all(name in estimates for name in PAPER_POLICIES) else ()
    targets = {}
    for name, estimate in estimates.items():
        to_beat = max(lower_limits[rival] for rival in (papers if name in papers else estimates))
        is_beaten = estimate.value + _CLEARLY * estimate.se < to_beat
        targets[name] = max(target, share * (best - estimate.value)) if is_beaten else target
    return targets
