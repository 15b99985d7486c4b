"""One call of `sweep.sample` from start to end: missing runs → Dask → record → bank."""

import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import SweepError
from sweep.methods.runs import Alternative, Runs
from sweep.plan.runs import MissingRuns
from sweep.sources.banks import STORE, bank_of
from sweep.store.folder import RECORD, Folder
from sweep.store.record import Record
from sweep.system import logs, process, signals
from sweep.version import FORMAT_VERSION, VERSION

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

log = logging.getLogger(__name__)


def fill_bank(
    runs: Runs,
    alternatives: Sequence[Alternative],
    count: int,
    out: Path,
    cluster: Mapping[str, Any],
    client: "Client | None",
) -> "xr.DataArray":
    """Make the runs that the folder lacks, and bring its bank up to date."""
    folder = Folder(out)
    try:
        with (
            folder.claimed(),
            logs.to_file(out / "sweep.log") as log_file,
            closing(Record(out / RECORD)) as record,
        ):
            missing = MissingRuns(runs, alternatives, count, record)
            try:
                if missing.left:
                    if (out / STORE).exists():  # a kill must not leave the runs of an earlier simulator there
                        _store(folder, runs, alternatives, missing)
                    with logs.libraries_to(log_file):
                        _compute(missing, len(alternatives) * count, record, cluster, out, client)
            except BaseException:
                with suppress(OSError):  # what stopped the run is the thing to report
                    _store(folder, runs, alternatives, missing)
                raise
            bank = _store(folder, runs, alternatives, missing)
    except OSError as error:
        raise folder.write_error(error) from None
    if missing.failure:
        unit, reason = missing.failure
        assert isinstance(unit.problem, Alternative)
        raise SweepError(
            f"the run of '{unit.problem.own.name}' with seed {runs.seeds.of(unit.first)} failed: "
            f"{reason.rstrip('.')}. Finished runs are kept in {out}."
        )
    return bank


def _compute(
    missing: MissingRuns,
    total: int,
    record: Record,
    cluster: Mapping[str, Any],
    out: Path,
    client: "Client | None",
) -> None:
    with process.exclusive():
        from sweep.execution.dispatch import dispatching
        from sweep.execution.progress import Progress

    where, left = "the given client" if client else f"cluster={cluster['kind']}", missing.left
    log.info("%s: %s runs to make, on %s.", missing.computations[0].name, f"{left:,} of {total:,}", where)
    with (
        closing(Progress(total, "runs")) as progress,
        dispatching(missing, cluster, out, client) as dispatcher,
    ):
        started = time.monotonic()
        dispatcher.run(progress, record.sync_if_due)
        seconds = time.monotonic() - started, missing.pace.seconds
    log.info("Made %d runs in %.1f s (%.1f s of the workers' time).", left - missing.left, *seconds)


def _store(
    folder: Folder, runs: Runs, alternatives: Sequence[Alternative], missing: MissingRuns
) -> "xr.DataArray":
    with process.exclusive(), signals.put_off():
        from sweep.store.dataset import write_zarr

        values, names = missing.values, [each.own.name for each in alternatives]
        bank = bank_of(values, names, [runs.seeds.of(number) for number in range(values.shape[1])])
        about = {"format_version": FORMAT_VERSION, "package_version": VERSION, "simulator": runs.name}
        folder.publish(lambda staging: write_zarr(bank.to_dataset().assign_attrs(about), staging / STORE))
    return bank
