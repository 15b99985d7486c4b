"""Whether a checkpoint's runs still hold. Where digests leave a doubt, a few of the runs are made again.

The same results settle it, and so do other results from a simulator that repeats itself. If the runs cannot
be compared, a changed alternative or case is refused. Any other doubt is then only reported, as mending the
function is the usual reason to call again.
"""

import logging
import math
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from queue import Empty, SimpleQueue
from typing import Any

from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.report.words import counted
from sweep.selection.checkpoint import Checkpoint, Doubt
from sweep.selection.executors import POLL_SECONDS, Outcome, Workers
from sweep.selection.experiment import Experiment, Trial
from sweep.selection.failures import wait_after

log = logging.getLogger(__name__)

_RUNS_EACH = 3
_ROUNDING = 1e-12  # of a result, as sums in another order differ
_TRIES_IF_DISCRETE = 5  # a noisy result with few possible values often comes up twice
_TRUST = "If the recorded results still hold, pass trust_checkpoint=True"


def resume(
    saved: Checkpoint, experiment: Experiment, workers: Workers, retries: int, is_trusted: bool
) -> None:
    """Accept the checkpoint, or raise."""
    doubts = saved.doubts()
    if is_trusted or not doubts:
        return saved.accept(is_vouched_for=True)
    check = _Check(saved, doubts, workers, retries)
    if experiment.repeats:
        check.is_noisy = True
        check.give_up(check.chosen, "with repeats=True a run does not repeat its result")
    else:
        check.run()
    saved.accept(is_vouched_for=check.is_noisy or not check.obstacle)
    reasons = _reasons(doubts, None)
    if not check.obstacle:
        log.warning(
            "checkpoint %s: %s. The check took %s, which gave the recorded results, so it is used. It "
            "cannot see a change that shows only in other runs, or in files that the function reads.",
            *(saved.path, reasons, check.took()),
        )
        return None
    message = (
        f"checkpoint {saved.path}: {reasons}. A check of {check.took()} cannot tell if its runs still hold, "
        f"as {check.obstacle}. They are used. If they would now give other results, give another path; "
        "trust_checkpoint=True skips the check."
    )
    if all(doubt.subject == "function" for doubt in doubts):
        log.warning("%s", message)
    else:
        warnings.warn(message, stacklevel=3)


def _reasons(doubts: list[Doubt], x: int | None) -> str:
    concerned = (each for each in doubts if x is None or any(trial.x == x for trial in each.trials))
    return "; ".join(list(dict.fromkeys(each.why for each in concerned))[:3])


def _chosen(doubts: list[Doubt], runs: dict[Trial, float]) -> list[Trial]:
    """Of each alternative, runs under the strongest doubt first: its highest, its lowest, and its latest.

    Among scores of 0 and 1 that tries both, so a change to a constant cannot pass.
    """
    chosen: dict[int, dict[Trial, None]] = defaultdict(dict)
    for doubt in sorted(doubts, key=lambda each: (each.subject != "change", len(each.trials))):
        own = defaultdict(list)
        for trial in doubt.trials:
            own[trial.x].append(trial)
        for x, trials in own.items():
            ends = max(trials, key=runs.__getitem__), min(trials, key=runs.__getitem__)
            chosen[x] |= dict.fromkeys([*ends, *trials[: -_RUNS_EACH - 1 : -1]])
    ranked = [list(trials) for trials in chosen.values()]
    return [trials[turn] for turn in range(_RUNS_EACH) for trials in ranked if turn < len(trials)]


def _is_same(one: float | str, other: float) -> bool:
    return not isinstance(one, str) and math.isclose(one, other, rel_tol=_ROUNDING)


class _Check:
    def __init__(self, saved: Checkpoint, doubts: list[Doubt], workers: Workers, retries: int) -> None:
        self._saved, self._doubts, self._workers, self._retries = saved, doubts, workers, retries
        self._trials, self._made = saved.trials(), 0
        self._changed = {trial for doubt in doubts if doubt.subject == "change" for trial in doubt.trials}
        self.chosen = _chosen(doubts, saved.runs)
        self.obstacle, self.is_noisy = "", False  # why some runs could not be compared

    def took(self) -> str:
        return counted(self._made, "run")

    def run(self) -> None:
        noisy: set[int] = set()
        left = self.chosen
        while left := [trial for trial in left if trial.x not in noisy]:
            size = self._capacity()
            batch, left = left[:size], left[size:]
            for trial, now in zip(batch, self._results(batch), strict=True):
                if isinstance(now, str):
                    self.give_up([trial], f"alternative {self._trials.describe(trial)} now {now}")
                elif trial.x not in noisy and not _is_same(now, self._saved.runs[trial]):
                    self._explain(trial, now)
                    noisy.add(trial.x)

    def give_up(self, trials: list[Trial], obstacle: str) -> None:
        self.obstacle = self.obstacle or obstacle
        if changed := [trial for trial in trials if trial in self._changed]:
            raise SweepError(
                f"the checkpoint {self._saved.path} may be from another problem: "
                f"{_reasons(self._doubts, changed[0].x)}. A check of {self.took()} cannot tell if that "
                f"matters, as {obstacle}. It is left untouched. {_TRUST}, or give another path."
            )

    def _explain(self, trial: Trial, now: float) -> None:
        """A result differs. Making the run once more tells a change from noise."""
        runs = self._saved.runs
        facts = f"alternative {self._trials.describe(trial)} gave {runs[trial]!r} and now gives {now!r}"
        own = [value for each, value in runs.items() if each.x == trial.x]
        for _ in range(1 if len(set(own)) == len(own) else _TRIES_IF_DISCRETE):
            (again,) = self._results([trial])
            if not isinstance(again, str) and not _is_same(again, now):
                self.is_noisy = True
                same = [each for each in self.chosen if each.x == trial.x]
                return self.give_up(
                    same, f"the simulator does not repeat its results: {facts}, then {again!r}"
                )
        cause = f"{_reasons(self._doubts, trial.x)}, and {facts} (the check took {self.took()})"
        raise self._saved.refusal(cause, _TRUST)

    def _results(self, batch: Sequence[Trial]) -> list[float | str]:
        """Each is a number, or what went wrong."""
        found = dict(self._tried(batch))
        for tries in range(1, 1 if self.obstacle else self._retries + 1):  # an outage is waited out once
            if failed := [trial for trial in batch if isinstance(found[trial], str)]:
                time.sleep(wait_after(tries))
                found |= self._tried(failed)
        return [found[trial] for trial in batch]

    def _tried(self, batch: Sequence[Trial]) -> Iterator[tuple[Trial, float | str]]:
        finished, running = SimpleQueue[Any](), {}
        try:
            for trial in batch:
                running[future := self._workers.start(*self._trials.call(trial))] = trial
                future.add_done_callback(lambda _, own=future: finished.put(own))
                self._made += 1
            outcomes: dict[Trial, Outcome] = {}
            while len(outcomes) < len(batch):
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                    outcomes[running[future]] = self._workers.outcome(future)
                except Empty:
                    self._workers.capacity()  # which raises once a cluster is gone
        except Exception as error:
            raise self._fault(error) from error
        for trial, outcome in outcomes.items():
            if isinstance(outcome.error, SystemExit):
                raise self._fault(outcome.error) from outcome.error
            try:
                yield (
                    trial,
                    f"raises {outcome.error!r}" if outcome.error else checks.observation(outcome.result),
                )
            except Exception:
                yield trial, f"gives {outcome.result!r:.80}"

    def _capacity(self) -> int:
        try:
            return self._workers.capacity()
        except Exception as error:
            raise self._fault(error) from error

    def _fault(self, error: BaseException) -> SweepError:
        return SweepError(
            f"the runs that check the checkpoint {self._saved.path} could not be made: {error!r:.300}. It is "
            "left untouched. Mend the function or the executor, or skip the check with trust_checkpoint=True."
        )
