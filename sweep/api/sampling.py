"""`sample`: run a simulator once, for all the rules that will be compared on it."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep import errors, limits
from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.simulators import check_simulator, check_takes_a_seed, named
from sweep.methods.runs import NOT_KEPT, Alternative, Runs
from sweep.system import logs, process
from sweep.usercode.own_function import OwnFunction, name_of

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

log = logging.getLogger(__name__)


def sample(
    simulate: Callable[[Any, int], Any],
    alternatives: Iterable[Any] | Mapping[Any, Any],
    runs: int,
    *,
    out: str | os.PathLike[str] | None = None,
    cluster: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    client: Client | None = None,
    seed: int = 0,
    version: str | None = None,
) -> xr.DataArray:
    """Call `simulate(alternative, seed)` many times for each alternative, on Dask, and store the results.

    They make a *bank*, which `Truth.from_samples` replays. Only the runs that the folder lacks are made. They
    are stored under digests of the simulator and of each alternative, so an edit leaves no old run standing.

    Parameters
    ----------
    simulate : callable
        Makes one run of an alternative, and returns a number. It is sent to the workers with all that it
        reads.
    alternatives : iterable or mapping
        Any objects, or a mapping from names to them.
    runs : int
        For each alternative. The n-th run of every one has the same seed, so a replay can be paired.
    out : path, optional
        The folder; by default ``outputs/<name of the simulator>``. The bank is its ``runs.zarr``.
    cluster : dict, str or path, optional
        As in `run`: its keys, such as ``{"workers": 8}``, or its name or file. The default is local workers.
    client : distributed.Client, optional
        Run on its cluster instead. It is left running.
    seed : int
        Decides the seeds of the runs.
    version : str, optional
        For a simulator that reads files or the environment as it runs, whose runs are otherwise not kept, or
        that calls another program. You must then change this text whenever those change.

    Returns
    -------
    xarray.DataArray
        By ``alternative``, which has the names, and by ``run``, which has the ``seed`` of each.

    Raises
    ------
    SweepError
        If an argument is not valid, or the cluster is lost. Also if a run raises, gives no number or kills
        its worker, and it then names the alternative and the seed. Finished runs are kept.

    Examples
    --------
    >>> import random, sweep
    >>> def simulate(mean, seed):
    ...     return random.Random(seed).expovariate(1 / mean)
    >>> bank = sweep.sample(simulate, {"old": 1.0, "new": 2.0}, runs=1000, cluster={"workers": 1})
    >>> sweep.Truth.from_samples(bank).mean.round()
    array([1., 2.])
    """
    with process.exclusive():
        from sweep.banking import fill_bank
        from sweep.config.cluster import check_cluster
        from sweep.config.compose import compose

    check_simulator(simulate)
    check_takes_a_seed(simulate)
    names, objects = named(alternatives)
    checks.whole("the number of alternatives", len(names), 1, limits.ALTERNATIVES)
    count = checks.whole(f"runs, for {len(names):,} alternatives,", runs, 1, limits.TABLE // len(names))
    if not isinstance(version, str | None):
        raise SweepError(f"version must be a text, such as '2', not {version!r:.80}.")
    simulator = OwnFunction(name_of(simulate), simulate, {}, kind="simulator")
    given = [
        OwnFunction(name, each, {}, kind="alternative") for name, each in zip(names, objects, strict=True)
    ]
    computation = Runs(simulator, checks.whole("seed", seed, 0, limits.SEED), version)
    folder = Path("outputs", simulator.name.strip("<>")) if out is None else local_path(out, "out")
    settings = check_cluster(compose([], None, {} if cluster is None else {"cluster": cluster})[0]["cluster"])
    with logs.to_terminal():
        for own in simulator, *given:
            own.pack()  # now, so that the workers get what the keys were made from
            if own.unseen and version is None and computation.is_kept:
                computation.is_kept, unseen = False, errors.listed(sorted(own.unseen))
                log.warning("%s reads %s, where a change cannot be tracked. %s", own.title, unseen, NOT_KEPT)
        return fill_bank(computation, list(map(Alternative, given)), count, folder, settings, client)
