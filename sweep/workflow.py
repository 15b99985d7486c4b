"""One sweep from start to end: settings → backlog → Dask → record → dataset → figures."""

import hashlib
import importlib
import json
import logging
import math
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import yaml

from sweep.config.compose import compose
from sweep.config.settings import Settings, build_settings
from sweep.errors import SweepError
from sweep.execution import clusters
from sweep.execution.clusters import fork_server
from sweep.plan.backlog import Backlog
from sweep.plan.plan import Plan
from sweep.readers.questions import Question, as_command_line, as_overrides
from sweep.report import terminal, tidy_csv
from sweep.report.advice import advice
from sweep.report.plotting import load_matplotlib
from sweep.report.summary_csv import write_summary
from sweep.report.warnings import report_surprises
from sweep.store.folder import RECORD, RESULTS, Folder
from sweep.store.record import Record
from sweep.studies.results import Results
from sweep.system import logs, process, signals, waits
from sweep.version import fingerprint

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)

_ADVICE = "advice.txt"
_REFRESH_SECONDS = 15.0
_REFRESH_SHARE = 0.02  # of the time, at most, goes to rewriting the dataset


class Outcome(NamedTuple):
    settings: Settings
    results: Results
    report: str  # what to show the person who ran it
    failure: str | None


def run_sweep(
    arguments: Sequence[str],
    config_dir: str | None = None,
    client: "Client | None" = None,
    *,
    keywords: Mapping[str, Any] | None = None,
    owns_process: bool = False,
) -> Outcome:
    """Compute what is missing, and bring the folder up to date."""
    with logs.to_terminal():
        try:
            settings = build_settings(*compose(arguments, config_dir, keywords))
        except Question as question:
            raise SweepError(question.text(as_command_line if owns_process else as_overrides)) from None
        folder = Folder(settings.out)
        try:
            plan = Plan(settings)
            if settings.dry_run:
                return _dry_run(settings, plan, folder)
            with (
                folder.claimed(),
                logs.to_file(folder.path / "sweep.log") as log_file,
                closing(Record(folder.path / RECORD)) as record,
            ):
                log.debug("bayes-sweep %s: %s", fingerprint(), " ".join(arguments)[:2000])
                return _Sweep(settings, plan, folder, record, owns_process).run(client, log_file)
        except OSError as error:
            raise folder.write_error(error) from None


def _dry_run(settings: Settings, plan: Plan, folder: Folder) -> Outcome:
    with closing(Record(folder.path / RECORD)) as record:
        backlog = Backlog(plan, record)
        report = terminal.work_left(backlog, len(record))
    if clusters.MODULES[settings.cluster["kind"]] == "jobqueue":
        from sweep.execution.clusters.jobqueue import job_script

        script = job_script(settings.cluster, folder.path)
        report += f"\n\nEach of up to {settings.cluster['jobs']} jobs runs:\n\n{script}"
    return Outcome(settings, backlog.results, report, None)


def _load_writers(*, figures: bool = False) -> None:
    """Import what the end of a sweep needs, which takes seconds, at a time when nobody waits for it."""
    with process.exclusive(), signals.put_off():
        for module in ("sweep.store.dataset", "zarr", "dask.array"):  # xarray loads the last two on first use
            importlib.import_module(module)
        if figures:
            load_matplotlib()
            for module in ("sweep.report.figures.write", "matplotlib.backends.backend_pdf"):
                importlib.import_module(module)


class _Sweep:
    def __init__(
        self, settings: Settings, plan: Plan, folder: Folder, record: Record, owns_process: bool
    ) -> None:
        self._settings, self._folder, self._record = settings, folder, record
        with waits.explained("Finding what is left to compute"):
            self._backlog = Backlog(plan, record)
        self._results, self._owns_process = self._backlog.results, owns_process
        self._advice: str | None = None

    def run(self, client: "Client | None", log_file: logging.Handler) -> Outcome:
        settings, backlog = self._settings, self._backlog
        if self._record.damaged:
            level = logging.WARNING if backlog.unfinished else logging.DEBUG
            log.log(
                level,
                "skipped %d torn or damaged lines of the record; units that are needed are redone.",
                self._record.damaged,
            )
        try:
            if backlog.unfinished:
                self._announce(client)
                with logs.libraries_to(log_file):
                    self._compute(client)
            else:
                log.info("Nothing to compute.")
            with waits.explained("Writing the results"):
                names = self._store()
        except BaseException:
            with suppress(OSError):  # what stopped the run is the thing to report
                self._store()
            raise
        report_surprises(self._results)
        names, answer = self._present(names)
        failure = terminal.failures(backlog)
        if failure:
            log.debug("%s", failure)
        return Outcome(
            settings,
            self._results,
            f"{terminal.outcome(self._results, self._folder.path, names)}\n\n{answer}".rstrip(),
            failure,
        )

    def _announce(self, client: "Client | None") -> None:
        grid, kind = self._settings.grid, self._settings.cluster["kind"]
        points = f"{self._backlog.unfinished:,} of {math.prod(grid.shape):,} points"
        where = "the given client" if client else f"cluster={kind}"
        log.info("%s: %s to compute, on %s.", grid.name, points, where)
        if self._owns_process and kind == "local":
            fork_server.start("sweep.execution.clusters.preloaded")
            _load_writers()  # there is nothing else to do until the fork server is ready

    def _compute(self, client: "Client | None") -> None:
        with process.exclusive():
            from sweep.execution.dispatch import dispatching
            from sweep.execution.progress import Progress

        backlog, cluster = self._backlog, self._settings.cluster
        if (self._folder.path / RESULTS).exists():
            self._store()  # so that it never shows an earlier command's grid
        with (
            closing(Progress(math.prod(self._settings.grid.shape))) as progress,
            ThreadPoolExecutor(1) as meanwhile,
            dispatching(backlog, cluster, self._folder.path, client) as dispatcher,
        ):
            meanwhile.submit(_load_writers, figures=self._settings.plots)
            started = time.monotonic()
            refresh_at = started + _REFRESH_SECONDS

            def tick() -> None:
                nonlocal refresh_at
                self._record.sync_if_due()
                if (now := time.monotonic()) > refresh_at and backlog.unfinished:
                    self._store()
                    refresh_at = now + max(_REFRESH_SECONDS, (time.monotonic() - now) / _REFRESH_SHARE)

            dispatcher.run(progress, tick)
            log.info(
                "Computed %d units and %d solves in %.1f s (%d tasks of units; %.1f s of the workers' time).",
                dispatcher.units_done,
                dispatcher.solves_submitted,
                time.monotonic() - started,
                dispatcher.tasks_done,
                backlog.pace.seconds,
            )
            self._advice = advice(self._results, self._settings, dispatcher.run_aside)

    def _source(self) -> str:
        """A digest of all that the derived files show."""
        table = self._settings.grid.table
        rows = table and (table.names, {name: column.tolist() for name, column in table.columns.items()})
        shown = json.dumps([fingerprint(), self._settings.config, rows, self._results.digest()])
        digest, samples = hashlib.sha256(shown.encode()), self._settings.grid.samples
        for values, cases in (samples and samples.runs) or ():  # the advice reads how they are paired
            digest.update(values.tobytes() + cases.tobytes())
        return digest.hexdigest()

    def _store(self) -> list[str]:
        # A torn import of xarray would leave no way to write the partial dataset.
        with process.exclusive(), signals.put_off():
            self._backlog.refresh()
            return self._folder.derive("results", self._source(), self._write_results)

    def _write_results(self, staging: Path) -> None:
        from sweep.store.dataset import to_dataset, write_zarr

        write_zarr(to_dataset(self._results, self._settings), staging / RESULTS)
        write_summary(self._results, staging / "summary.csv")
        if not tidy_csv.is_too_large(self._results):
            tidy_csv.write_tidy(self._results, staging / "results.csv")
        # The fast dumper refuses a path that the locale could not decode.
        is_plain = "\\udc" not in json.dumps(self._settings.config)
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper) if is_plain else yaml.SafeDumper
        (staging / "config.yaml").write_text(
            yaml.dump(self._settings.config, Dumper=dumper, sort_keys=False, default_flow_style=None), "utf-8"
        )

    def _present(self, names: list[str]) -> tuple[list[str], str]:
        """Draw the figures and write the advice. Returns all files' names, and the advice."""
        folder, source = self._folder, self._source()
        if self._settings.plots:
            names = names + folder.derive("figures", source, self._draw)
        written = folder.derive("advice", source, self._write_advice)
        return names + written, (folder.path / _ADVICE).read_text("utf-8") if written else ""

    @waits.explained("Working out the advice")
    def _write_advice(self, staging: Path) -> None:
        if lines := self._advice or advice(self._results, self._settings):
            (staging / _ADVICE).write_text(lines + "\n", "utf-8", "replace")

    @waits.explained("Drawing the figures")
    def _draw(self, staging: Path) -> None:
        with process.exclusive():
            load_matplotlib()
            from sweep.report.figures.write import all_sheets, write_figures
            from sweep.store.dataset import to_dataset

            sheets = all_sheets(to_dataset(self._results, self._settings), self._results.grid)
            write_figures(sheets, staging, may_fork=self._owns_process)
