"""Other true means, under which a false selection is common, for importance sampling.

Each replication's samples come from one *world* θʷ, which is drawn with the chance π_w. Whatever a rule did,
and whenever it stopped, the likelihood ratio depends only on each alternative's count n and sum S. So

    weight = 1 / Σ_w π_w exp(Σ_x slope_x^w S_x − offset_x^w n_x),

and the weighted mean of a false selection, judged by the real θ, is unbiased. For normal noise, S is the sum
of the samples less the true mean. The worlds are:

- the truth itself, in every fourth replication, so that no weight is above 4;
- for a pair across the border, a level at which the two meet, perhaps with all rivals in between;
- one of the best alone pulled far down, as after the unlucky start on which some rules starve it.
"""

import math
from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import helper
from sweep_kernels.compiler.struct import Fixed, Struct
from sweep_kernels.estimators.estimate import MOST_PAIRS, MOST_UNEVEN, PLAIN_EVERY
from sweep_kernels.maths import streams
from sweep_kernels.single.model import TrueMeans

_MEETING, _STARVING = 0.5, 0.25  # the chances of the last two kinds
_LEVELS, _DEPTHS, _MOST_CROWDS = 9, 12, 16


class Worlds(Struct):
    """World w moves the alternatives from `starts[w]` up to `starts[w + 1]` in the last four arrays."""

    size: Fixed  # 0 for plain simulation
    log_chance: Floats
    up_to: Floats  # the sum of the chances, as a share of all but the truth's
    starts: Integers
    alternative: Integers  # by its place as it was given
    shift: Floats
    slope: Floats
    offset: Floats


def worlds_of(truth: TrueMeans, top: int) -> Worlds:
    mean, noise, worlds = truth.mean, truth.sampling_variance, Worlds()
    merged: dict[tuple[bytes, bytes], float] = {}
    # A selection that is correct only by the tolerance still has an opportunity cost.
    goals = [truth, truth._replace(tolerance=0.0)] if truth.tolerance else [truth]
    for chance, moved, targets in (world for goal in goals for world in _candidates(goal, top)):
        if truth.is_bernoulli:
            targets = np.clip(targets, mean[moved] / 100, 1 - (1 - mean[moved]) / 100)
        can_move = (noise[moved] > 0) & (targets != mean[moved])
        key = moved[can_move].tobytes(), (targets - mean[moved])[can_move].tobytes()
        merged[key] = merged.get(key, 0.0) + chance
    merged = merged or {(b"", b""): 1.0}
    chances = np.array(list(merged.values())) / sum(merged.values())
    worlds.log_chance, worlds.up_to = np.log(chances * (1 - 1 / PLAIN_EVERY)), chances.cumsum()
    worlds.size, worlds.starts = len(merged), np.cumsum([0, *(len(moved) // 8 for moved, _ in merged)])
    worlds.alternative = np.frombuffer(b"".join(moved for moved, _ in merged), np.int64)
    worlds.shift = shift = np.frombuffer(b"".join(shifts for _, shifts in merged))
    if truth.is_bernoulli:
        worlds.offset = -np.log1p(-shift / (1 - mean[worlds.alternative]))
        worlds.slope = np.log1p(shift / mean[worlds.alternative]) + worlds.offset
    else:
        worlds.slope = shift / noise[worlds.alternative]
        worlds.offset = worlds.slope * shift / 2
    return worlds


def _candidates(truth: TrueMeans, top: int) -> Iterator[tuple[float, Integers, Floats]]:
    """Each world's chance, the alternatives that it moves, and their new means."""
    mean, noise = truth.mean, truth.sampling_variance
    order = np.argsort(-mean, kind="stable")
    # With one winner, a selection is false only if all that are correct fall behind.
    groups = [np.flatnonzero(truth.correct())] if top == 1 else list(order[:top, None])
    rivals = order[~truth.correct(top)[order]]
    highs, noises = np.array([(mean[group].max(), noise[group].max()) for group in groups]).T
    closeness = np.add.outer(noises, noise[rivals]) / np.subtract.outer(highs, mean[rivals]) ** 2
    # A rule may hardly sample a far rival, which can then win as often as the closest does.
    closeness[closeness > 0] = closeness[closeness > 0].clip(closeness.max(initial=0) / MOST_UNEVEN)
    chosen = np.argsort(-closeness, axis=None, kind="stable")[: min(MOST_PAIRS, np.count_nonzero(closeness))]
    for flat in chosen:
        group, place = groups[flat // len(rivals)], flat % len(rivals)
        rival, high = rivals[place], mean[group].max()
        share = closeness.flat[flat] / closeness.flat[chosen].sum()
        # With equal counts the two are likeliest to meet where their precisions balance.
        likeliest = noise[rival] / (noise[group].max() + noise[rival])
        levels = mean[rival] + (high - mean[rival]) * np.r_[np.linspace(0, 1, _LEVELS), likeliest, likeliest]
        crowd = rivals[mean[rivals] >= mean[rival]]
        for level in levels:
            lifted = [rival[None], crowd[mean[crowd] <= level]][: 2 if len(crowd) <= _MOST_CROWDS else 1]
            for others in lifted:
                moved = np.r_[group, others]
                is_below = np.r_[mean[group] < min(level, high), np.zeros(len(others), bool)]
                yield (
                    _MEETING * share / len(levels) / len(lifted),
                    moved,
                    np.where(is_below, mean[moved], level),
                )
    for group, own in zip(groups, closeness.max(axis=1, initial=0), strict=True):
        if own > 0:
            gap = mean[group].max() - mean[rivals[0]]
            error = np.sqrt(noise[group].max() / max(truth.pilot, 1))
            for depth in np.linspace(1.2 * gap, gap + 5 * error, _DEPTHS):
                yield _STARVING * own / closeness.max(axis=1).sum() / _DEPTHS, group, mean[group] - depth


@helper
def draw_world(worlds: Worlds, seed: np.uint64, replication: int, place: Integers, shift: Floats) -> None:
    """Write the shift of each mean that the replication's world moves, at the place where it is shown."""
    if worlds.size and replication % PLAIN_EVERY:
        level, world = streams.uniform(streams.of(seed, streams.WORLDS, replication)), 0
        while world < worlds.size - 1 and worlds.up_to[world] < level:
            world += 1
        for at in range(worlds.starts[world], worlds.starts[world + 1]):
            shift[place[worlds.alternative[at]]] = worlds.shift[at]


@helper
def log_weight(worlds: Worlds, place: Integers, sums: Floats, counts: Integers) -> float:
    largest, scaled = -math.log(PLAIN_EVERY), 1.0  # the sum of the terms is scaled × exp(largest)
    for world in range(worlds.size):
        term = worlds.log_chance[world]
        for at in range(worlds.starts[world], worlds.starts[world + 1]):
            x = place[worlds.alternative[at]]
            term += worlds.slope[at] * sums[x] - worlds.offset[at] * counts[x]
        if term > largest:
            largest, scaled = term, scaled * math.exp(largest - term) + 1
        elif term > largest - 40:
            scaled += math.exp(term - largest)
    return -largest - math.log(scaled)
