"""What follows from several estimates that share their replications: their groups give the error."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from sweep.methods.measures import Measured


def differences(ours: Mapping[str, Measured], theirs: Mapping[str, Measured]) -> dict[str, Measured]:
    """Of each measure that has groups on both sides. Two rules must have had the same replications."""
    pairs = {
        name: (own.spreads[0], theirs[name].spreads[0])
        for name, own in ours.items()
        if own.spreads and name in theirs and theirs[name].spreads
    }
    # Rules that differ could have erred differently in one more replication. Rules that act alike could not.
    differ = any((own.errors != other.errors).any() for own, other in pairs.values())
    found = {}
    for name, (own, other) in pairs.items():
        unseen = differ * max(own.unseen, other.unseen) / own.replications
        se = math.hypot(own.se(own.errors - other.errors), unseen)
        found[name] = Measured(ours[name].mean - theirs[name].mean, se)
    if "pfs" in found:  # it has the digits of a small chance
        found["pcs"] = Measured(0.0 - found["pfs"].mean, found["pfs"].se)
    return found


def budget_for(pcs: float, budgets: Sequence[int], pfs: Measured) -> tuple[float, float]:
    """Interpolate ln pfs between the first two budgets that enclose 1 − pcs, with the delta method's error.

    A budget at which no replication erred counts as having half a mistake.
    """
    wanted, order = 1 - pcs, np.unique(budgets, return_index=True)[1].tolist()
    for pair in itertools.pairwise(order):
        chances, spreads = pfs.mean[list(pair)], [pfs.spreads[at] for at in pair]
        if chances[0] >= wanted >= chances[1] and chances[0] > 0 < wanted:
            break
    else:
        return math.nan, math.nan
    is_unseen = chances[1] == 0
    before, after = chances[0], chances[1] or min(0.5 / spreads[1].replications, wanted / 2)
    span, fall = budgets[pair[1]] - budgets[pair[0]], math.log(before / after)
    if fall == 0:
        return float(budgets[pair[0]]), math.inf
    share = math.log(before / wanted) / fall
    errors = (1 - share) * spreads[0].errors / before + share * spreads[1].errors / after
    se = math.hypot(spreads[0].se(errors), is_unseen * share * math.sqrt(2))
    return budgets[pair[0]] + share * span, span / fall * se


def along_budgets(rows: Sequence[Mapping[str, Measured]]) -> dict[str, Measured]:
    """Join the measures of several budgets."""
    return {
        name: Measured(
            np.array([row[name].mean for row in rows]),
            np.array([row[name].se for row in rows]),
            tuple(spread for row in rows for spread in row[name].spreads),
        )
        for name in rows[0]
    }
