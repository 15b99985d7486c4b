"""What the runs say of each true mean θ, before any prior.

With independent runs that is the mean ȳ of an alternative's n runs, with variance σ²/n.

With paired runs, an alternative that has run few cases may have met easy or hard ones. The *anchors*,
which are the up to four alternatives before it in the order, show which. Regressing its results on theirs,
over its own cases, gives (Anderson 1957)

    θ = ȳ + β·(θ_anchors − ȳ_anchors) + ε,        Var ε = (r/n) (1 − n/N),

where r is the residual variance, and N the number of cases if the truth is the mean over them. Each
regression also gets 60 imagined cases, with the variances of `noise` and one correlation, which is pooled
as the variances are. A case that an anchor has not run counts as an average one for it.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.compiler.jit import helper, kernel
from sweep_kernels.learning.noise import PATIENCE, SMALLEST_POOL
from sweep_kernels.learning.tallies import COUNT, MEAN
from sweep_kernels.learning.triangles import factorise, solve_upper

ANCHORS = 4  # with two, a budget's loss is about 6% higher, and five gain nothing
_IMAGINED_CASES = 60.0  # twice the imagined runs, as four slopes are harder to learn than one variance
# The imagined cases follow the anchors. For an alternative that does not, r is kept above this share of the
# residual variance in its real cases.
_LEAST_OWN_SHARE = 1 / 3


class Evidence(NamedTuple):
    """θ = mean + loadings·η + √own e, for independent standard normals: η shared, and one e each."""

    mean: Floats
    loadings: Floats  # a column for each anchor
    own: Floats  # infinite before the first run
    residual: Floats  # r, or σ² for independent runs


def independent(tallies: Floats, noise: Floats) -> Evidence:
    counts = tallies[:, COUNT]
    own = np.divide(noise, counts, out=np.full(len(noise), math.inf), where=counts > 0)
    return Evidence(tallies[:, MEAN].copy(), np.zeros((len(noise), 0)), own, noise)


@cache
def _anchor_places(by_alternative: tuple[int, ...]) -> Integers:
    """Row i lists the places, in the order, of the anchors of place i.

    They are sorted by alternative, so that anchors which overtake each other leave the sums of all later
    alternatives as they are.
    """
    rows = [[place for place in by_alternative if place < i] for i in range(len(by_alternative) + 1)]
    return np.array([row + [0] * (ANCHORS - len(row)) for row in rows])


class CaseTable:
    """The results of paired runs, in memory that grows with the runs.

    Cases are numbered as they first appear. Each alternative has a stretch of one flat array, indexed by
    those numbers, with NaN where it has not run. A stretch that is full moves to the end, and doubles.
    """

    def __init__(self, k: int) -> None:
        self._places: dict[int, int] = {}
        self._values, self._used = np.full(1024, np.nan), 0
        self._start, self._room = np.zeros(k, np.int64), np.zeros(k, np.int64)
        # Each alternative's sums with its anchors, kept until its count or those anchors change.
        self._means, self._products = np.zeros((k, ANCHORS + 1)), np.zeros((k, ANCHORS + 1, ANCHORS + 1))
        self._summed_for = np.full((k, ANCHORS + 1), -1, np.int64)

    def has(self, x: int, case: int) -> bool:
        place = self._places.get(case, math.inf)
        return bool(place < self._room[x]) and not math.isnan(self._values[self._start[x] + place])

    def add(self, x: int, case: int, value: float) -> None:
        place = self._places.setdefault(case, len(self._places))
        if place >= (room := self._room[x]):
            wider = 2 * (place + 2)
            if self._used + wider > len(self._values):
                self._values = np.concatenate([self._values, np.full(self._used + wider, np.nan)])
            self._values[self._used : self._used + room] = self._values[self._start[x] :][:room]
            self._start[x], self._room[x], self._used = self._used, wider, self._used + wider
        self._values[self._start[x] + place] = value

    def evidence(self, order: Integers, tallies: Floats, noise: Floats, cases: float) -> Evidence:
        """For the alternatives in `order`, which `tallies` and `noise` follow. `cases` may be infinite."""
        first = order[:ANCHORS]
        anchors = _anchor_places(tuple(first.argsort().tolist()))
        sums = self._means, self._products
        _update_sums(self._values, self._start, self._room, order, anchors, tallies, self._summed_for, *sums)
        correlations = _pooled_correlations(order, tallies, self._products)
        k = len(order)
        found = Evidence(np.zeros(k), np.zeros((k, len(first))), np.zeros(k), np.zeros(k))
        _regress(order, anchors, tallies, noise, correlations, cases, *sums, *found)
        return found


@kernel
def _update_sums(
    values: Floats,
    start: Integers,
    room: Integers,
    order: Integers,
    anchors: Integers,
    tallies: Floats,
    summed_for: Integers,
    means: Floats,
    products: Floats,
) -> None:
    """Over each alternative's cases: the means and centred products of its anchors and, last, of itself."""
    step = np.empty(ANCHORS + 1)
    for i in range(len(order)):
        x, used = order[i], min(i, ANCHORS)
        is_current = summed_for[x, ANCHORS] == tallies[i, COUNT]
        for j in range(ANCHORS):
            anchor = order[anchors[used, j]] if j < used else -1
            is_current &= summed_for[x, j] == anchor
            summed_for[x, j] = anchor
        if is_current:
            continue
        summed_for[x, ANCHORS], count = tallies[i, COUNT], 0
        for j in range(used + 1):
            means[x, j] = 0.0
            for other in range(j + 1):
                products[x, j, other] = 0.0
        for case in range(room[x]):
            if math.isnan(values[start[x] + case]):
                continue
            count += 1
            for j in range(used + 1):  # Welford's update
                place = anchors[used, j] if j < used else i
                value = values[start[order[place]] + case] if case < room[order[place]] else math.nan
                if math.isnan(value):
                    value, summed_for[x, ANCHORS] = tallies[place, MEAN], -1  # that mean will change
                step[j] = value - means[x, j]
                means[x, j] += step[j] / count
                for other in range(j + 1):
                    products[x, j, other] += step[other] * (value - means[x, j])


@kernel
def _pooled_correlations(order: Integers, tallies: Floats, products: Floats) -> Floats:
    """Of alternatives with their anchors. One more case is imagined on which they do not agree at all."""
    correlations = np.empty(len(order))
    pooled, together, apart, freedom = 1, 0.0, 0.0, 0.0
    for i in range(len(order)):
        for joining in range(pooled, min(max(i + 1, SMALLEST_POOL), len(order))):
            x, used = order[joining], min(joining, ANCHORS)
            for j in range(used):
                together += products[x, used, j] / used
                apart += math.sqrt(products[x, used, used]) * math.sqrt(products[x, j, j]) / used
            freedom += max(tallies[joining, COUNT] - 1, 0.0)
            pooled = joining + 1
        correlations[i] = together / apart * freedom / (freedom + 1) if together > 0 else 0.0
    return correlations


@helper
def _left_over(products: Floats, slopes: Floats, used: int) -> float:
    """The sum of the squared residuals of the real cases."""
    squares = products[used, used]
    for j in range(used):
        squares += slopes[j] * (slopes[j] * products[j, j] - 2 * products[used, j])
        for other in range(j):
            squares += 2 * slopes[j] * slopes[other] * products[j, other]
    return float(squares)


@helper
def _is_twin(products: Floats, slopes: Floats, used: int) -> bool:
    """Whether it differs from some anchor by a constant. If so, the slopes are set to say that."""
    for twin in range(used):
        both = products[used, used] + products[twin, twin]
        if both - 2 * products[used, twin] <= 1e-13 * both and both > 0:
            for j in range(used):
                slopes[j] = j == twin
            return True
    return False


@kernel
def _regress(
    order: Integers,
    anchors: Integers,
    tallies: Floats,
    noise: Floats,
    correlations: Floats,
    cases: float,
    means: Floats,
    products: Floats,
    mean: Floats,
    loadings: Floats,
    own: Floats,
    residual: Floats,
) -> None:
    matrix, slopes, sd = np.empty((ANCHORS + 1, ANCHORS + 1)), np.empty(ANCHORS), np.empty(ANCHORS + 1)
    for i in range(len(order)):
        x, used, count = order[i], min(i, ANCHORS), tallies[i, COUNT]
        if count == 0:
            own[i], residual[i] = math.inf, noise[i]
            continue
        for j in range(used + 1):
            sd[j] = math.sqrt(noise[anchors[used, j] if j < used else i])
            for other in range(j + 1):
                imagined = sd[j] * sd[other] * (1.0 if j == other else correlations[i])
                matrix[j, other] = products[x, j, other] + _IMAGINED_CASES * imagined
        factorise(matrix, used + 1)
        for j in range(used):
            slopes[j] = matrix[used, j]
        solve_upper(matrix, slopes, used)
        if matrix[used, used] < math.inf and not (
            cases == math.inf and count >= PATIENCE and _is_twin(products[x], slopes, used)
        ):
            residual[i] = max(
                matrix[used, used] ** 2 / (count - 1 + _IMAGINED_CASES - used),
                _LEAST_OWN_SHARE * _left_over(products[x], slopes, used) / max(count - 1, 1.0),
            )
        mean[i] = tallies[i, MEAN]
        for j in range(used if count < cases else 0):
            mean[i] += slopes[j] * (mean[anchors[used, j]] - means[x, j])
            for column in range(used):
                loadings[i, column] += slopes[j] * loadings[anchors[used, j], column]
        variance = residual[i] / count * (1 - count / cases)
        if i < ANCHORS:  # later alternatives share its error
            loadings[i, i] = math.sqrt(variance)
        else:
            own[i] = variance
