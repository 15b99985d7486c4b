"""How long units take: a job's rough guess, corrected by what has been measured in this run."""

from collections import defaultdict
from weakref import WeakKeyDictionary

from sweep.methods.computations import Job
from sweep.methods.encoded_problem import Content
from sweep.plan.units import Unit


class Pace:
    def __init__(self) -> None:
        # The measured and the guessed seconds of finished units.
        self._by_job: defaultdict[Job, list[float]] = defaultdict(lambda: [0.01, 0.01])
        self._by_series = WeakKeyDictionary[Content, dict[Job, list[float]]]()
        self.seconds = 0.0  # all that were measured

    def note(self, unit: Unit, seconds: float) -> None:
        self.seconds += seconds
        own = self._by_series.setdefault(unit.content, {}).setdefault(unit.job, [0.0, 0.0])
        for sums in self._by_job[unit.job], own:
            sums[0] += seconds
            sums[1] += unit.seconds()

    def has_timed(self, job: Job) -> bool:
        return self._by_job[job][1] > 0.01

    def slowness(self, job: Job, content: Content) -> float:
        """Measured over guessed time: on this problem if the job has run there, or else on any."""
        measured, guessed = self._by_series.get(content, {}).get(job) or self._by_job[job]
        return measured / guessed

    def of(self, unit: Unit) -> float:
        return unit.seconds() * self.slowness(unit.job, unit.content)
