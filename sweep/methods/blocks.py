"""Play a block of replications once, and reduce it to the numbers that each of its units stores."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.methods.formulas import Formula
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import CORRECT, LOG_WEIGHT, LOST, PLAIN_EVERY, TALLIED
from sweep_kernels.estimators.sums import Sums
from sweep_kernels.estimators.tallying import Column, Tallying
from sweep_kernels.posterior import Outcome
from sweep_kernels.simulation.global_generators import generators_restored, seed_globals
from sweep_kernels.simulation.loop import Simulator

_FOR_A_CENTRE = range(8 * PLAIN_EVERY)  # the replications whose median is a formula's centre


class Wanted(NamedTuple):
    """The simulation's own sums at a stop, or those of a formula."""

    stop: int
    formula: Formula | None
    filled: Mapping[str, float]  # what a formula's parameters may be filled in with


class Block(NamedTuple):
    replications: range
    seed: int
    is_weighted: bool
    histograms: Sequence[int]  # the columns that get one

    def play(self, simulator: Simulator, wanted: Sequence[Wanted]) -> list[Floats]:
        """Very many stops are played in several passes, if their arrays would be large."""
        stops, found = sorted({each.stop for each in wanted}), dict[int, Floats]()
        is_large = any(each.formula for each in wanted) or any(r.is_vectorized for r in simulator.rules)
        most = simulator.most_stops() if is_large else len(stops)
        for start in range(0, len(stops), most):
            some = stops[start : start + most]
            places = [place for place, each in enumerate(wanted) if some[0] <= each.stop <= some[-1]]
            found |= zip(places, self._pass(simulator, some, [wanted[at] for at in places]), strict=True)
        return [found[place] for place in range(len(wanted))]

    def _pass(self, simulator: Simulator, stops: list[int], wanted: list[Wanted]) -> list[Floats]:
        cycle, formulas = PLAIN_EVERY if self.is_weighted else 1, [each for each in wanted if each.formula]
        sums = Sums(len(stops), simulator.columns, self.replications.start, self.is_weighted)
        columns = [
            Column(
                at, at in self.histograms, cycle, LOG_WEIGHT if cycle > 1 and at in (CORRECT, LOST) else -1
            )
            for at in TALLIED
        ]
        own = Tallying(len(stops), columns, [float(at == CORRECT) for at in TALLIED])
        centres = (
            self._centres(simulator, stops, formulas) if formulas and cycle > 1 else np.zeros(len(formulas))
        )
        measured = Tallying(len(formulas), [Column(0, True, cycle, 1 if cycle > 1 else -1)], centres[:, None])

        def take(first: int, rows: Floats, ends: Floats) -> None:
            sums.add(rows)
            own.add(first, rows)
            if formulas:
                measured.add(first, self._evaluated(formulas, stops, first, rows, ends))

        simulator.play(stops, self.seed, self.replications, take, has_ends=bool(formulas))
        pairs = zip(sums.blocks(), own.tallies(), strict=True)
        blocks = [np.concatenate([block, tallies.packed()]) for block, tallies in pairs]
        others = iter(measured.tallies() if formulas else ())
        return [next(others).packed() if each.formula else blocks[stops.index(each.stop)] for each in wanted]

    def _evaluated(
        self, wanted: list[Wanted], stops: list[int], first: int, rows: Floats, ends: Floats
    ) -> Floats:
        """By replication and formula: its value, and the logarithm of the weight."""
        found = np.empty((len(rows), len(wanted), 2))
        with generators_restored():
            for place, (stop, formula, filled) in enumerate(wanted):
                assert formula
                seed_globals(self.seed, first, stop)
                found[:, place, 0] = formula.values(Outcome.of(ends[:, stops.index(stop)]), first, filled)
                found[:, place, 1] = rows[:, stops.index(stop), LOG_WEIGHT]
        return found

    def _centres(self, simulator: Simulator, stops: list[int], wanted: list[Wanted]) -> Floats:
        """The usual value of each formula, so that weights add no noise where a chance is near 1."""
        values: list[Floats] = []

        def take(*played: Any) -> None:
            values.append(self._evaluated(wanted, stops, *played)[..., 0])

        simulator.play(stops, self.seed, _FOR_A_CENTRE, take, has_ends=True)
        return np.asarray(np.quantile(np.concatenate(values)[::PLAIN_EVERY], 0.5, axis=0, method="lower"))
