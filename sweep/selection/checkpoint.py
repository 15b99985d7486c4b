"""The checkpoint of `select`: which runs were made, and of what.

Every alternative gets a number that it keeps, and a *digest* of its content, by which it is recognised later.
The first line has the settings that give a run its meaning, with the first alternatives and their digests.
Each later line is of one of these kinds:

    [number, run, value]                               a finished run; `run` is the `number` of a `Trial`
    {"first": number, "names": […], "digests": […]}    alternatives that joined together
    {"same": {key: digest}}                            further digests that count as unchanged
    {"failed": [number, run], "why": …, "fate": …}     a try without a result; a last one has its `on_error`
    {"format_version": 3, "cases": …}                  from here on, the format or the cases have grown
    {"unchecked": [number, …]}                         those that were left out when a change was accepted

A key is an alternative's number, "simulate", or "case 17" for one that has been
run. Objects often keep something of their last run, so digests are taken again when a call ends. A torn or
damaged line is skipped, and its runs are made again.

Format 1 has only the first line and the runs. Format 2 has "drops" for "fate", one digest of all "cases",
and digests that agree with today's only for plain data. Both are carried on by adding lines.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from sweep import errors
from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.selection.checkpoint_format_1 import first_digest, is_plain
from sweep.selection.experiment import PASS, Experiment, Trial, Trials
from sweep.selection.journal import Journal, line_of
from sweep.usercode.digest import Reader

_PROGRAM, _FORMAT_VERSION = "bayes-sweep select", 3
_OPENING = line_of({"program": _PROGRAM}).partition(b"}")[0]
_SEEDS_EACH = 2**16  # are set aside for an alternative that joins later; past them, it shares some


class Failed(NamedTuple):
    trial: Trial
    why: str
    fate: str | None  # "skip" or "drop" if the run was given up


class Doubt(NamedTuple):
    """A reason why runs may no longer hold."""

    why: str
    # An alternative or a case has changed, or cannot be compared; or either goes for the function.
    subject: Literal["change", "content", "function"]
    trials: list[Trial]


class _Entry(NamedTuple):
    name: str
    first: int  # the number of the first alternative that joined with it
    size: int  # how many did


class _Digests:
    """Of an experiment as it is now. Data that its parts share is read once."""

    def __init__(self, experiment: Experiment) -> None:
        self.read = read = Reader(in_any_order=True).fingerprint
        self.alternatives = [read(each) for each in experiment.alternatives]
        self.cases, self.simulate = read(experiment.cases), read(experiment.simulate)


class Checkpoint:
    """`runs` and `failures` are from earlier calls. Nothing is written before `accept`."""

    def __init__(self, path: str | os.PathLike[str], experiment: Experiment) -> None:
        self.path, self._experiment = local_path(path, "checkpoint"), experiment
        self.runs: dict[Trial, float] = {}
        self.failures: list[Failed] = []
        self.changed: set[int] = set()  # the alternatives whose content differs
        self._incomparable: set[int] = set()  # those whose earlier digests say nothing today
        self._entries: dict[int, _Entry] = {}
        self._digests: dict[str, set[str]] = defaultdict(set)
        self._unchecked: set[int] = set()
        self._version, self._sizes = 0, list[int]()  # the lengths that the list of cases has had
        self._cases_run: set[int] = set()
        self._is_vouched_for = False
        self._journal = Journal(self.path)
        try:
            self._now = _Digests(experiment)
            self._numbers = self._open()  # of the experiment's alternatives
        except BaseException:
            self._journal.close()
            raise

    def trials(self) -> Trials:
        return Trials(self._experiment, self._sizes, self._seed_number)

    def doubts(self) -> list[Doubt]:
        """Those that concern no run are left out."""
        names, now = self._experiment.names, self._now
        own, found = defaultdict(list), self._doubts_of_cases()
        for trial in self.runs:
            own[trial.x].append(trial)
        for x, trials in own.items():
            name = f"the alternative '{names[x]}'"
            if x in self._incomparable:
                found.append(Doubt("an earlier release compared the alternatives", "content", trials))
            elif x in self.changed:
                name = "an alternative" if self._version == 1 else name  # they share one digest
                found.append(Doubt(f"{name} has changed", "change", trials))
            if self._numbers[x] in self._unchecked:
                found.append(Doubt(f"{name} was left out when something changed", "content", trials))
            found += [
                Doubt(f"{part} cannot be read", "content", trials)
                for part in sorted(now.alternatives[x].unseen)
            ]
        every = list(self.runs)
        if self._digests["simulate"] and now.simulate.digest not in self._digests["simulate"]:
            why = "the function, or something that it reads, has changed"
            is_old = self._version < _FORMAT_VERSION
            found.append(
                Doubt("an earlier release compared the function" if is_old else why, "function", every)
            )
        found += [Doubt(f"{part} cannot be read", "function", every) for part in sorted(now.simulate.unseen)]
        found += [Doubt(f"{part} cannot be read", "content", every) for part in sorted(now.cases.unseen)]
        return [doubt for doubt in found if doubt.trials]

    def accept(self, is_vouched_for: bool) -> None:
        """Go on from the runs. If they are vouched for, what they are of now counts as unchanged."""
        _, names, _, cases, paired, _, minimize, seed = self._experiment
        size, digests = cases and len(cases), [each.digest for each in self._now.alternatives]
        if not self._version:
            self._journal.empty()
            opening = {"program": _PROGRAM, "format_version": _FORMAT_VERSION}
            settings = {"minimize": minimize, "seed": seed, "paired": paired, "cases": size}
            joined = {"first": 0, "names": names, "digests": digests}
            self._note(opening | settings | joined | {"same": {"simulate": self._now.simulate.digest}})
        elif self._version < _FORMAT_VERSION or (size and size > self._sizes[-1]):
            self._note({"format_version": _FORMAT_VERSION, "cases": size})
            if not is_vouched_for:  # the doubt about the function stays, and earlier digests go out of use
                self._record(self._by_key(self._now, self._numbers) | {"simulate": "unknown"})
        if new := [x for x, number in enumerate(self._numbers) if number not in self._entries]:
            joined = {"names": [names[x] for x in new], "digests": [digests[x] for x in new]}
            self._note({"first": self._numbers[new[0]]} | joined)
        self._is_vouched_for = is_vouched_for
        if is_vouched_for:
            is_new = any(new not in self._digests[key] for key, new in self._by_key(self._now, []).items())
            left_out = (self._entries.keys() if is_new else self._unchecked) - set(self._numbers)
            if left_out != self._unchecked:
                self._note({"unchecked": sorted(left_out)})
            self._record(self._by_key(self._now, self._numbers))

    def add(self, trial: Trial, value: float) -> None:
        if not self._digests["simulate"]:  # format 1 did not record it
            self._record({"simulate": self._now.simulate.digest})
        if (cases := self._experiment.cases) and (case := trial.number % PASS) not in self._cases_run:
            self._cases_run.add(case)
            self._record({f"case {case}": self._now.read(cases[case]).digest})
        self._journal.add([self._numbers[trial.x], trial.number, value])

    def add_failure(self, failed: Failed) -> None:
        (x, run), why, fate = failed
        self._journal.add({"failed": [self._numbers[x], run], "why": why, "fate": fate})

    def close(self) -> None:
        try:
            if self._is_vouched_for:
                self._record(self._by_key(_Digests(self._experiment), self._numbers))
        finally:
            self._journal.close()

    def _seed_number(self, x: int, run: int) -> int:
        """Numbers all unpaired runs, in such a way that alternatives that join change no other's seeds."""
        number = self._numbers[x]
        _, first, size = self._entries[number]
        return run * size + number - first - ((first + size) * _SEEDS_EACH if first else 0)

    def _open(self) -> list[int]:
        header, *lines = self._journal.contents() or [None]
        if header is None and not lines and _OPENING.startswith(self._journal.stored[: len(_OPENING)]):
            return list(range(len(self._experiment.names)))  # it is empty, or was torn at once
        if not isinstance(header, dict) or header.get("program") != _PROGRAM:
            raise SweepError(
                f"{self.path} is not a checkpoint of sweep.select. It is left untouched; give another path."
            )
        notes = [line for line in (header, *lines) if isinstance(line, dict)]
        if max(line.get("format_version", 0) for line in notes) > _FORMAT_VERSION:
            raise SweepError(f"{self.path} was written by a newer release. Upgrade bayes-sweep.")
        for line in notes:
            self._read_note(line)
        runs = [line for line in lines if isinstance(line, list)]
        self._check_settings(header, any(run >= PASS for _, run, _ in runs))
        known = self._recognised(header)
        first = 1 + max([*self._entries, *(number for number, _, _ in runs)])
        fresh = iter(range(first, first + len(known)))
        numbers = [next(fresh) if number is None else number for number in known]
        place = {number: x for x, number in enumerate(numbers)}
        self.runs = {Trial(place[number], run): value for number, run, value in runs if number in place}
        self._cases_run = {run % PASS for _, run, _ in runs if self._experiment.cases}
        for line in notes:
            number, run = line.get("failed", (None, None))
            if number in place and (run < PASS or self._experiment.repeats):
                fate = "drop" if line.get("drops") else line.get("fate")
                self.failures.append(Failed(Trial(place[number], run), line["why"], fate))
        return numbers

    def _check_settings(self, header: dict[str, Any], has_repeats: bool) -> None:
        _, _, _, cases, paired, repeats, minimize, seed = self._experiment
        size, stored = cases and len(cases), self._sizes[-1] if self._sizes else None
        found = {"paired": False} | header | {"cases": stored, "repeats": has_repeats or repeats}
        if size and stored and size > stored:  # cases may be added
            size = stored
        settings = {"minimize": minimize, "seed": seed, "paired": paired, "cases": size, "repeats": repeats}
        if differing := [
            f"{key} ({found[key]}, now {now})" for key, now in settings.items() if found[key] != now
        ]:
            raise self.refusal(f"it differs in {', '.join(differing)}", "Call select as before")

    def _note(self, line: dict[str, Any]) -> None:
        self._journal.add(line)
        self._read_note(line)

    def _read_note(self, line: dict[str, Any]) -> None:
        first, self._version = line.get("first", 0), line.get("format_version", self._version)
        for number, name in enumerate(line.get("names", ()), first):
            self._entries[number] = _Entry(name, first, len(line["names"]))
        for key, digest in (*enumerate(line.get("digests", ()), first), *line.get("same", {}).items()):
            self._digests[str(key)].add(digest)
        if line.get("cases") and line["cases"] not in self._sizes:
            self._sizes.append(line["cases"])
        if "unchecked" in line:
            self._unchecked = set(line["unchecked"])

    def _recognised(self, header: dict[str, Any]) -> list[int | None]:
        """Each alternative's number: by its name and content, else by its content, else by its name."""
        names, digests = self._experiment.names, [each.digest for each in self._now.alternatives]
        by_content = [(digest, number) for number in self._entries for digest in self._digests[str(number)]]
        if not by_content:
            by_content = [(digests[x], number) for number, x in enumerate(self._places_in_format_1(header))]
        by_name = [(entry.name, number) for number, entry in self._entries.items()]
        by_both = [((self._entries[number].name, digest), number) for digest, number in by_content]
        numbers: list[int | None] = [None] * len(names)
        _match(numbers, list(zip(names, digests, strict=True)), by_both)
        _match(numbers, digests, by_content)
        self.changed = set(_match(numbers, names, by_name))
        if self._version < _FORMAT_VERSION:
            doubted = range(len(names)) if self._version == 1 else self.changed  # a repr can miss a change
            self._incomparable = {x for x in doubted if not is_plain(self._experiment.alternatives[x])}
            self.changed -= self._incomparable
        if all(number is None for number in numbers):
            raise self.refusal("it has none of these alternatives", "Call select as before")
        return numbers

    def _places_in_format_1(self, header: dict[str, Any]) -> Sequence[int]:
        """It has one digest for all its alternatives, which are looked for by name, and at the front."""
        alternatives = self._experiment.alternatives
        place = {name: x for x, name in enumerate(self._experiment.names)}
        for places in [place.get(name, -1) for name in header["names"]], range(len(header["names"])):
            is_whole = min(places) >= 0 and max(places) < len(alternatives)
            if is_whole and first_digest([alternatives[x] for x in places]) == header["alternatives"]:
                return places
        return ()

    def _doubts_of_cases(self) -> list[Doubt]:
        if not (cases := self._experiment.cases) or not self.runs:
            return []
        read, earlier = self._now.read, cases[: self._sizes[-1]]
        if self._version < _FORMAT_VERSION:
            if read(earlier).digest in self._digests["cases"]:
                return []
            if is_plain(earlier):
                return [Doubt("a case, or their order, has changed", "change", list(self.runs))]
            return [Doubt("an earlier release compared the cases", "content", list(self.runs))]
        other = {n for n in self._cases_run if read(cases[n]).digest not in self._digests[f"case {n}"]}
        trials = [trial for trial in self.runs if trial.number % PASS in other]
        return [Doubt(f"the cases have changed ({errors.listed(sorted(other))})", "change", trials)]

    def _by_key(self, now: _Digests, numbers: list[int]) -> dict[str, str]:
        cases = self._experiment.cases or ()
        digests = {str(number): each.digest for number, each in zip(numbers, now.alternatives, strict=False)}
        digests |= {f"case {n}": now.read(cases[n]).digest for n in sorted(self._cases_run)}
        return digests | ({"simulate": now.simulate.digest} if self._digests["simulate"] else {})

    def _record(self, digests: dict[str, str]) -> None:
        if same := {key: digest for key, digest in digests.items() if digest not in self._digests[key]}:
            self._note({"same": same})

    def refusal(self, cause: str, fix: str) -> SweepError:
        return SweepError(
            f"the checkpoint {self.path} is from another problem: {cause}. It is left untouched. {fix}, or "
            "give another path."
        )


def _match(numbers: list[int | None], keys: Sequence[Any], stored: list[tuple[Any, int]]) -> list[int]:
    """Give each alternative without a number a free one that is stored with its key. Returns those."""
    taken, free, matched = set(numbers), defaultdict(list), []
    for key, number in stored:
        free[key].append(number)
    for x, key in enumerate(keys):
        if numbers[x] is None and (found := next((n for n in free[key] if n not in taken), None)) is not None:
            numbers[x] = found
            taken.add(found)
            matched.append(x)
    return matched
