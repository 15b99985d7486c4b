"""The checkpoint of `select`: which runs were made, and of what.

Every alternative gets a number that it keeps, and a *digest* of its content, from `fingerprint`, by which it
is recognised later. The first line has the settings that give a run its meaning, with the first alternatives
and their digests. Each later line is of one of these kinds:

    [number, run, value]                                 a finished run; `run` counts from 0, or is the case
    {"first": number, "names": […], "digests": […]}      alternatives that joined together
    {"same": {number, "cases" or "simulate": digest}}    further digests that count as unchanged
    {"failed": [number, run], "why": …, "drops": …}      a run that gave no result

Objects often keep something of their last run, so their digests are taken again when a call ends. A torn or
damaged line is skipped, and its runs are made again. Format 1 has only the first line and the runs.
"""

import logging
import os
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from sweep import errors
from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.selection.checkpoint_format_1 import first_digest, is_plain
from sweep.selection.fingerprint import fingerprint
from sweep.selection.journal import Journal, line_of
from sweep.selection.saving import Failure

log = logging.getLogger(__name__)

_PROGRAM, _FORMAT_VERSION = "bayes-sweep select", 2
_OPENING = line_of({"program": _PROGRAM}).partition(b"}")[0]
_SEEDS_EACH = 2**16  # are set aside for an alternative that joins later; past them, it shares some


class Experiment(NamedTuple):
    """What `select` runs."""

    simulate: Any
    names: Sequence[str]
    alternatives: Sequence[Any]
    cases: Sequence[Any] | None
    paired: bool
    minimize: bool
    seed: int


class _Entry(NamedTuple):
    name: str
    first: int  # the number of the first alternative that joined with it
    size: int  # how many did


class Checkpoint:
    """`runs` has (alternative, run, value) and `failures` (run, failure), from earlier calls."""

    def __init__(self, path: str | os.PathLike[str], experiment: Experiment, is_trusted: bool) -> None:
        self._path, self._experiment, self._is_trusted = (
            local_path(path, "checkpoint"),
            experiment,
            is_trusted,
        )
        self._entries: dict[int, _Entry] = {}
        self._digests: dict[str, set[str]] = defaultdict(set)
        self._numbers: list[int] = []  # of the experiment's alternatives
        self.runs: list[tuple[int, int, float]] = []
        self.failures: list[tuple[int, Failure]] = []
        self._journal = Journal(self._path)
        try:
            self._open()
        except BaseException:
            self._journal.close()
            raise

    def add(self, x: int, run: int, value: float) -> None:
        self._journal.add([self._numbers[x], run, value])

    def add_failure(self, run: int, failure: Failure) -> None:
        self._journal.add(
            {"failed": [self._numbers[failure.x], run], "why": failure.why, "drops": failure.drops}
        )

    def seed_number(self, x: int, run: int) -> int:
        """Numbers all unpaired runs, in such a way that alternatives that join change no other's seeds."""
        number = self._numbers[x]
        _, first, size = self._entries[number]
        return run * size + number - first - ((first + size) * _SEEDS_EACH if first else 0)

    def close(self) -> None:
        try:
            self._record_digests([fingerprint(each).digest for each in self._experiment.alternatives])
        finally:
            self._journal.close()

    def _open(self) -> None:
        _, names, alternatives, cases, paired, minimize, seed = self._experiment
        settings = {"minimize": minimize, "seed": seed, "paired": paired, "cases": cases and len(cases)}
        prints = [fingerprint(each) for each in alternatives]
        digests, stored = [each.digest for each in prints], self._journal.stored
        header, *lines = self._journal.contents() or [None]
        if header is None and not lines and _OPENING.startswith(stored[: len(_OPENING)]):  # or torn at once
            self._journal.empty()
            opening = {"program": _PROGRAM, "format_version": _FORMAT_VERSION, **settings}
            self._note(
                opening | {"first": 0, "names": names, "digests": digests, "same": self._other_digests()}
            )
            numbers: list[int | None] = list(range(len(names)))
        else:
            self._check_settings(header, settings)
            for line in (header, *lines):
                self._read_entries(line if isinstance(line, dict) else {})
            numbers = self._recognised(header, digests)
            self._compare_the_rest({kind for each in prints for kind in each.unread})
        runs = {tuple(line[:2]): line[2] for line in lines if isinstance(line, list)}
        self._numbers = self._with_newcomers(numbers, digests, max((n for n, _ in runs), default=-1))
        self._record_digests(digests)
        place = {number: x for x, number in enumerate(self._numbers)}
        self.runs = [(place[number], run, value) for (number, run), value in runs.items() if number in place]
        for line in lines:
            if isinstance(line, dict) and (failed := tuple(line.get("failed", [None])))[0] in place:
                is_mended = failed in runs
                self.failures.append(
                    (failed[1], Failure(place[failed[0]], line["why"], line["drops"] and not is_mended))
                )

    def _check_settings(self, header: Any, settings: dict[str, Any]) -> None:
        if not isinstance(header, dict) or header.get("program") != _PROGRAM:
            raise SweepError(
                f"{self._path} is not a checkpoint of sweep.select. It is left untouched; give another path."
            )
        if header["format_version"] > _FORMAT_VERSION:
            raise SweepError(f"{self._path} was written by a newer release. Upgrade bayes-sweep.")
        found = {"paired": False, "cases": None} | header
        if differing := [
            f"{key} ({found[key]}, now {now})" for key, now in settings.items() if found[key] != now
        ]:
            raise self._refusal(f"it differs in {', '.join(differing)}", "Call select as before")

    def _note(self, line: dict[str, Any]) -> None:
        self._journal.add(line)
        self._read_entries(line)

    def _read_entries(self, line: dict[str, Any]) -> None:
        first = line.get("first", 0)
        for number, name in enumerate(line.get("names", ()), first):
            self._entries[number] = _Entry(name, first, len(line["names"]))
        for key, digest in (*enumerate(line.get("digests", ()), first), *line.get("same", {}).items()):
            self._digests[str(key)].add(digest)

    def _recognised(self, header: dict[str, Any], digests: list[str]) -> list[int | None]:
        """Each alternative's number: by its name and content, else by its content, else by its name."""
        names = self._experiment.names
        if header["format_version"] == 1 and "0" not in self._digests:
            self._adopt_format_1(header, digests)
        by_content = [(digest, number) for number in self._entries for digest in self._digests[str(number)]]
        by_name = [(entry.name, number) for number, entry in self._entries.items()]
        by_both = [((self._entries[number].name, digest), number) for digest, number in by_content]
        numbers: list[int | None] = [None] * len(names)
        _match(numbers, list(zip(names, digests, strict=True)), by_both)
        _match(numbers, digests, by_content)
        if (changed := _match(numbers, names, by_name)) and not self._is_trusted:
            raise self._changed(errors.listed(f"the alternative '{names[x]}'" for x in changed))
        if all(number is None for number in numbers):
            raise self._refusal("it has none of these alternatives", "Call select as before")
        return numbers

    def _adopt_format_1(self, header: dict[str, Any], digests: list[str]) -> None:
        """It has one digest for all its alternatives, which are looked for by name, and at the front."""
        alternatives, place = (
            self._experiment.alternatives,
            {name: x for x, name in enumerate(self._experiment.names)},
        )
        candidates = [place.get(name, -1) for name in header["names"]], range(len(header["names"]))
        for places in candidates:
            is_whole = min(places) >= 0 and max(places) < len(alternatives)
            if is_whole and first_digest([alternatives[x] for x in places]) == header["alternatives"]:
                break
        else:
            if not self._is_trusted:
                raise self._changed("an alternative")
            return
        if not all(is_plain(alternatives[x]) for x in places):
            log.warning(
                "%s is from a release that compared alternatives by their repr, which can miss a change. "
                "If you have changed one since, give another path.",
                self._path,
            )
        self._note({"same": {str(number): digests[x] for number, x in enumerate(places)}})

    def _compare_the_rest(self, unread: set[str]) -> None:
        if self._is_trusted:
            return
        simulate, cases = fingerprint(self._experiment.simulate), fingerprint(self._experiment.cases)
        if self._digests["cases"] and cases.digest not in self._digests["cases"]:
            raise self._changed("a case, or their order,")
        if self._digests["simulate"] and simulate.digest not in self._digests["simulate"]:
            # That is no refusal, as mending the function is the usual reason to call again.
            log.warning(
                "the function, or something that it reads, has changed since %s was written. Its runs are "
                "used. If it would now give other results, give another path.",
                self._path,
            )
        if unread := unread | cases.unread:
            warnings.warn(
                "the alternatives or cases hold objects whose content cannot be read "
                f"({errors.listed(sorted(unread))}), so the checkpoint {self._path} cannot tell whether "
                "those have changed. Its runs are used. If they have, give another path; "
                "trust_checkpoint=True silences this.",
                stacklevel=5,
            )

    def _with_newcomers(
        self, numbers: list[int | None], digests: list[str], highest_in_runs: int
    ) -> list[int]:
        new = [x for x, number in enumerate(numbers) if number is None]
        first = 1 + max([highest_in_runs, *self._entries])
        if new:
            names = [self._experiment.names[x] for x in new]
            self._note({"first": first, "names": names, "digests": [digests[x] for x in new]})
        fresh = iter(range(first, first + len(new)))
        return [next(fresh) if number is None else number for number in numbers]

    def _record_digests(self, digests: list[str]) -> None:
        now = dict(zip(map(str, self._numbers), digests, strict=True)) | self._other_digests()
        if same := {key: digest for key, digest in now.items() if digest not in self._digests[key]}:
            self._note({"same": same})

    def _other_digests(self) -> dict[str, str]:
        return {key: fingerprint(getattr(self._experiment, key)).digest for key in ("cases", "simulate")}

    def _changed(self, what: str) -> SweepError:
        return self._refusal(f"{what} has changed", "If that changes no result, pass trust_checkpoint=True")

    def _refusal(self, cause: str, fix: str) -> SweepError:
        return SweepError(
            f"the checkpoint {self._path} is from another problem: {cause}. It is left untouched. {fix}, or "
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
