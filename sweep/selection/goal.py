"""What a selector that learns is asked for: when to stop, and how its runs are paired."""

import math
from typing import Any, NamedTuple

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks

_PILOT = 3  # runs of each alternative: the fewest that say anything of a variance
_PILOT_FREEDOM = 12  # degrees of freedom in all, so that few alternatives get a longer pilot


class Goal(NamedTuple):
    """The keywords of `Selector.from_scratch`. The defaults describe a selector with only a cost."""

    has_cost: bool = True
    budget: int | None = None
    tolerance: float | None = None
    confidence: float = 0.95
    paired: bool = False
    cases: int | None = None
    pilot: int | None = None
    repeats: bool = False

    @classmethod
    def of(
        cls, cost: Any, budget: Any, tolerance: Any, confidence: Any, paired: Any, cases: Any, *rest: Any
    ) -> "Goal":
        """From the keywords as people give them, in the order of the fields."""
        is_paired = cases is not None if paired is None else paired
        return cls(cost is not None, budget, tolerance, confidence, is_paired, cases, *rest).checked()

    @property
    def most_runs(self) -> float:
        """Of one alternative. After so many, its true mean is known."""
        return math.inf if self.repeats or self.cases is None else self.cases

    def checked(self) -> "Goal":
        if not checks.flag("has_cost", self.has_cost) and self.budget is None and self.tolerance is None:
            raise SweepError(
                "say when to stop: give budget= (a number of runs), tolerance= (how far short of the best "
                "the choice may be) or cost= (what one run must gain to be worth making)."
            )
        if not 0 < checks.real("confidence", self.confidence) < 1:
            raise SweepError(f"confidence must be between 0 and 1, such as 0.95, not {self.confidence}.")
        if self.tolerance is None and self.confidence != Goal().confidence:
            raise SweepError("confidence is the chance that a tolerance is met. Give tolerance= with it.")
        if not checks.flag("paired", self.paired) and self.cases is not None:
            raise SweepError("runs on the same cases are paired. Leave out paired=False.")
        if checks.flag("repeats", self.repeats) and self.cases is None:
            raise SweepError(
                "repeats=True lets a case be run again, so it needs cases=. Without cases every run has a "
                "new seed, so leave it out."
            )
        return self._replace(
            repeats=bool(self.repeats),
            budget=_whole("budget", self.budget, 1),
            tolerance=None if self.tolerance is None else checks.positive("tolerance", self.tolerance),
            confidence=float(self.confidence),
            cases=_whole("the number of cases", self.cases, 1),
            pilot=_whole("pilot", self.pilot, 2),
        )

    def pilot_runs(self, k: int) -> int:
        """How often each of k alternatives is run before any is judged."""
        if k == 1 and self.pilot is None:  # there is nothing to choose
            return 0
        runs = self.pilot or max(_PILOT, 1 + math.ceil(_PILOT_FREEDOM / k))
        return int(min(runs, self.most_runs))


def _whole(name: str, value: Any, lowest: int) -> int | None:
    return None if value is None else checks.whole(name, value, lowest, limits.REPLICATIONS)
