"""Notices workers that repeat one another's random draws, as forked ones do with an inherited generator.

A run leaves two kinds of trace: how it moved the generators that its worker can see, and its result. Runs
with different seeds or cases should not leave the same trace in different workers. A kind of trace that also
recurs within one worker proves nothing: the simulator may set a fixed seed, or have few possible results.
"""

from collections import Counter
from collections.abc import Hashable
from fractions import Fraction

from sweep.selection.executors import Outcome

_ENOUGH = 3  # forked workers share their first state even if every run sets its own seed
_LARGEST_COUNT = 10**5  # a ratio of smaller numbers, such as an accuracy, recurs by chance


class Copies:
    def __init__(self, can_results_tie: bool) -> None:
        self._can_results_tie = can_results_tie  # as they do when two cases are the same
        self._seen: dict[Hashable, dict[str, int]] = {}  # for each trace, the seed or case in each worker
        self._across, self._within = Counter[str](), set[str]()

    def add(self, x: int, luck: int, value: float, outcome: Outcome) -> None:
        if outcome.worker is None:
            return
        traces: list[tuple[str, Hashable]] = [("draws", tuple(pair)) for pair in outcome.draws]
        if not self._can_results_tie and float(Fraction(value).limit_denominator(_LARGEST_COUNT)) != value:
            traces.append(("result", (x, value)))
        for trace in traces:
            lucks = self._seen.setdefault(trace, {})
            if lucks.get(outcome.worker, luck) != luck:
                self._within.add(trace[0])
            elif any(other != luck for other in lucks.values()):
                self._across[trace[0]] += 1
            lucks[outcome.worker] = luck

    def caveat(self) -> str:
        found = max((n for kind, n in self._across.items() if kind not in self._within), default=0)
        if found < _ENOUGH:
            return ""
        return (
            f"at least {found:,} runs repeated the random draws of another worker, so the runs are not "
            "independent and the stated chances are too high. The workers have copies of one generator. Make "
            "one in each run, as with np.random.default_rng(seed), and start afresh."
        )
