"""Replay real observations to the learner: are its claims true, and how does it compare with its peers?

    python -m benchmarks.replay scores.csv --lower seconds.csv --plot reliability.png
    python -m benchmarks.replay waits.csv --cost 1e-3 1e-4 --k 20 --minimize
    python -m benchmarks.replay --rate 0.01 --cost 1e-6 --k 12

A file has a column for each alternative and a row for each case. Each replay draws k of the alternatives,
and takes their means in the file as the truth. Without --cost, every table is scaled to sd 1, and there are
three studies:

    claims      at a cost of 1e-5, with cases drawn with replacement, independently and paired;
                also on the close leaders of each table, which are its best third, and at least six
    budget      20 and 60 runs an alternative, on the shuffled cases, against four procedures
    tolerance   0.05 at 95%, paired and with replacement, against Kim & Nelson's procedure

With --cost, runs are independent, and the peers are those of sim-tools. The exit status is 1 if one of the
three studies misses a target.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sweep
from benchmarks import paired_peers, replay_cost
from benchmarks.replay_cost import ratio
from sweep.readers.observations import read_samples
from sweep.readers.questions import Reading
from sweep_kernels.arrays import Floats

_COST, _TOLERANCE, _CONFIDENCE, _RUNS_EACH = 1e-5, 0.05, 0.95, (20, 60)
_ERROR, _BATCH = 0.05, 250  # replays are added until the mean that matters has this relative error
_LEADERS = 6  # in a replay of close leaders
_PEERS = (
    paired_peers.successive_halving,
    paired_peers.successive_rejects,
    paired_peers.t_test_race,
    paired_peers.equal_allocation,
)


class Table(NamedTuple):
    name: str
    scores: Floats  # a row for each alternative
    k: int

    def draw(self, replay: int) -> tuple[np.random.Generator, Floats, Floats]:
        """A replay's random numbers, its alternatives' scores, and how far each is behind the best."""
        rng = np.random.default_rng(replay)
        scores = self.scores[rng.permutation(len(self.scores))[: self.k]]
        means = scores.mean(axis=1)
        return rng, scores, np.round(means.max() - means, 12)

    def leaders(self) -> "Table":
        """The best alternatives alone, scaled anew."""
        top = self.scores[np.argsort(-self.scores.mean(axis=1))[: max(len(self.scores) // 3, _LEADERS)]]
        return Table(self.name, top / top.std(), _LEADERS)


def _drive(scores: Floats, case_of: Callable[[int], int], **goal: Any) -> sweep.Selector:
    """`case_of` gives the column for an alternative's n-th run."""
    selector, counts = sweep.Selector.from_scratch(len(scores), **goal), [0] * len(scores)
    while (x := selector.ask()) is not None:
        selector.tell(x, float(scores[x, case_of(counts[x])]))
        counts[x] += 1
    return selector


def _claim(table: Table, is_paired: bool, replay: int) -> list[float]:
    rng, scores, behind = table.draw(replay)
    shared = rng.integers(scores.shape[1], size=10**5)
    case_of = shared.item if is_paired else lambda _: int(rng.integers(scores.shape[1]))
    selector = _drive(scores, case_of, cost=_COST, paired=is_paired)
    return [behind[selector.best], selector.expected_loss, selector.probability_best[selector.best]]


def _spend(table: Table, runs_each: int, replay: int) -> list[float]:
    rng, scores, behind = table.draw(replay)
    scores, budget = rng.permutation(scores, axis=1), runs_each * len(scores)
    ours = _drive(scores, int, budget=budget, cases=scores.shape[1]).best
    return [behind[x] for x in (ours, *(peer(scores, budget) for peer in _PEERS))]


def _tolerate(table: Table, replay: int) -> list[float]:
    rng, scores, behind = table.draw(replay)
    shared = rng.integers(scores.shape[1], size=10**6)
    ours = _drive(scores, shared.item, tolerance=_TOLERANCE, confidence=_CONFIDENCE, paired=True)
    cases = iter(shared)
    choice, runs = paired_peers.kim_nelson(lambda: scores[:, next(cases)], _TOLERANCE, _CONFIDENCE, 20)
    return [ours.posterior.samples.sum(), runs, behind[ours.best] <= _TOLERANCE, behind[choice] <= _TOLERANCE]


class Studies:
    """Each yields the rows of a Markdown table. `misses` collects the targets that were not met."""

    def __init__(self, tables: list[Table], pool: ProcessPoolExecutor, most: int) -> None:
        self._tables, self._pool, self._most = tables, pool, most
        self.misses: list[str] = []
        self.stated: dict[str, dict[str, Floats]] = {}

    def claims(self) -> Iterator[str]:
        yield "| runs | table | replays | claims of 90% or more | right | loss over `expected_loss` |"
        for is_close, is_paired in product([False, True], repeat=2):
            runs = ("paired" if is_paired else "independent") + (", close leaders" if is_close else "")
            stated = self.stated[runs] = {}
            for table in map(Table.leaders, self._tables) if is_close else self._tables:
                loss, expected, chance = self._replays(partial(_claim, table, is_paired))
                stated[table.name] = np.array([chance, loss == 0])
                cells = self._sure(f"{runs}, {table.name}", stated[table.name], 0.75, 40)
                self._require(
                    0.2 <= loss.mean() / expected.mean() <= 1.5, f"expected_loss: {runs}, {table.name}"
                )
                yield f"| {runs} | {table.name} | {len(loss):,} | {cells} | {ratio(loss, expected)} |"
            yield f"| {runs} | all | | {self._sure(runs, np.hstack(list(stated.values())), 0.9, 1)} | |"

    def budget(self) -> Iterator[str]:
        yield "| table | runs each | replays | ours | successive rejects | t-test race | equal |"
        ratios = []
        for table in self._tables:
            for runs_each in _RUNS_EACH:
                ours, halving, *others = self._replays(partial(_spend, table, runs_each))
                ratios.append([losses.mean() / halving.mean() for losses in (ours, *others)])
                self._require(ratios[-1][0] <= 1.1, f"budget: {table.name}, {runs_each} runs each")
                cells = " | ".join(ratio(losses, halving) for losses in (ours, *others))
                yield f"| {table.name} | {runs_each} | {len(ours):,} | {cells} |"
        means = np.exp(np.log(ratios).mean(axis=0))
        self._require(means[0] <= 0.8, "budget: the geometric mean")
        yield f"| geometric mean | | | {' | '.join(f'{mean:.2f}' for mean in means)} |"

    def tolerance(self) -> Iterator[str]:
        yield "| table | replays | held | our runs | Kim & Nelson's over ours | theirs held |"
        ratios = []
        for table in self._tables:
            ours, theirs, held, theirs_held = self._replays(partial(_tolerate, table), 2 * _BATCH)
            ratios.append(theirs.mean() / ours.mean())
            self._require(held.mean() >= 0.93, f"tolerance: {table.name}")
            cells = (
                f"{held.mean():.1%} | {ours.mean():,.0f} | {ratio(theirs, ours)} | {theirs_held.mean():.1%}"
            )
            yield f"| {table.name} | {len(ours):,} | {cells} |"
        self._require((mean := math.exp(np.log(ratios).mean())) >= 2.5, "tolerance: the runs")
        yield f"| geometric mean | | | | {mean:.2f} | |"

    def _replays(self, replay: Callable[[int], list[float]], fewest: int = _BATCH) -> Floats:
        """A row for each number that a replay gives. The first decides how many replays there are."""
        rows: list[list[float]] = []
        while len(rows) < self._most:
            rows += self._pool.map(
                replay, range(len(rows), min(len(rows) + _BATCH, self._most)), chunksize=25
            )
            first = np.array(rows)[:, 0]
            if len(rows) >= fewest and first.std() < _ERROR * first.mean() * math.sqrt(len(rows)):
                break
        return np.array(rows, float).T

    def _sure(self, what: str, stated: Floats, least: float, fewest: int) -> str:
        is_right = stated[1, stated[0] >= 0.9]
        self._require(len(is_right) < fewest or is_right.mean() >= least, f"claims: {what}")
        return f"{len(is_right):,} | {is_right.sum():,.0f}"

    def _require(self, is_met: Any, target: str) -> None:
        if not is_met:
            self.misses.append(target)


def draw_reliability(stated: dict[str, dict[str, Floats]], path: str) -> None:
    """How often the choice was the best, against the probability that was stated for it."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 7), layout="constrained")
    for panel, (runs, tables) in zip(
        figure.subplots(2, 2, sharex=True, sharey=True).flat, stated.items(), strict=True
    ):
        panel.fill([0, 1, 1], [0, 0, 1], color="0.93", linewidth=0)
        panel.text(0.97, 0.04, "too sure", ha="right", color="0.4")
        for (name, (chance, is_right)), marker in zip(tables.items(), "osD^v<>p" * len(tables), strict=False):
            bins = np.minimum((10 * chance).astype(int), 9)
            groups = [bins == number for number in range(10) if np.sum(bins == number) >= 20]
            x, y, size = (
                np.array([[chance[g].mean(), is_right[g].mean(), g.sum()] for g in groups]).reshape(-1, 3).T
            )
            error = 1.96 * np.sqrt((y * (1 - y) + 1 / size) / size)
            panel.errorbar(x, y, error, marker=marker, markersize=4, linewidth=1, label=name)
        panel.set(title=runs, xlabel="stated probability of being the best", xlim=(0, 1), ylim=(0, 1.01))
        panel.label_outer()
    figure.supylabel("how often it was, with a 95% interval", fontsize="medium")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(path, dpi=130)


def _columns(path: str, sign: float) -> list[Floats]:
    return [sign * runs.values for runs in read_samples(path, Reading(layout="wide")).runs or ()]


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.replay", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("paths", nargs="*", metavar="path", help="files in which higher is better")
    parser.add_argument(
        "--lower", nargs="+", default=[], metavar="path", help="files in which lower is better"
    )
    parser.add_argument("--minimize", action="store_true", help="lower is better in all of them")
    parser.add_argument("--rate", type=float, help="with --cost: generate 0/1 outcomes with about this rate")
    parser.add_argument("--cost", type=float, nargs="+")
    parser.add_argument(
        "--study", nargs="+", choices=(studies := ["claims", "budget", "tolerance"]), default=studies
    )
    parser.add_argument("--plot", metavar="path", help="draw the reliability of the claims")
    parser.add_argument("--k", type=int, help="alternatives in a replay; by default 12, or all with --cost")
    parser.add_argument("--runs", type=int, help="replays: by default 1,000 with --cost, else at most 10,000")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if not (options.paths or options.lower or (options.rate and options.cost)):
        parser.error("give a file, or --rate with --cost")
    return options


def _print_table(rows: Iterator[str]) -> None:
    print(header := next(rows), "|---" * (header.count("|") - 1) + "|", sep="\n")
    for row in rows:
        print(row, flush=True)
    print()


def _at_costs(data: list[Floats], options: argparse.Namespace, pool: ProcessPoolExecutor) -> Iterator[str]:
    yield "| cost | our loss | over OCBA's | KN's | equal's | with true variances | ask(8) over ask() |"
    for cost in options.cost:
        cells = replay_cost.compare(
            data, min(options.k or len(data), len(data)), cost, options.runs or 1000, pool
        )
        yield f"| {cost:g} | {' | '.join(cells)} |"


def main() -> None:
    options = _options()
    signs = dict.fromkeys(options.paths, -1.0 if options.minimize else 1.0) | dict.fromkeys(
        options.lower, -1.0
    )
    data = {Path(path).stem: _columns(path, sign) for path, sign in signs.items()}
    with ProcessPoolExecutor(options.workers) as pool:
        if options.cost:
            for columns in list(data.values()) or [replay_cost.events(options.rate)]:
                _print_table(_at_costs(columns, options, pool))
            return
        if ragged := [name for name, columns in data.items() if len(set(map(len, columns))) > 1]:
            raise SystemExit(
                f"{ragged[0]} has blanks, so its runs cannot be paired. Fill them, or use --cost."
            )
        tables = [Table(name, np.array(each) / np.std(each), options.k or 12) for name, each in data.items()]
        studies = Studies(tables, pool, options.runs or 10_000)
        for study in options.study:
            _print_table(getattr(studies, study)())
            if options.plot and study == "claims":
                draw_reliability(studies.stated, options.plot)
    if studies.misses:
        raise SystemExit(f"missed: {'; '.join(studies.misses)}")


if __name__ == "__main__":
    main()
