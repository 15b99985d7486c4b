"""`run`: a sweep from Python."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from sweep.errors import SweepError
from sweep.system import process

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    *overrides: str,
    client: Client | None = None,
    config_dir: str | os.PathLike[str] | None = None,
    **config: Any,
) -> xr.Dataset:
    """Run a sweep as ``python -m sweep`` does, and return its results.

    It writes the same folder, and computes only what that folder lacks.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line, such as "+grid=fig2" or "grid.k=[2,3]". ``python -m sweep --help``
        lists them.
    client : distributed.Client, optional
        Run on its cluster, in place of the one in the settings. It is left running.
    config_dir : path, optional
        A folder that has your own files in ``grid/`` and ``cluster/``.
    **config
        The same settings as keywords, which count after the texts. ``grid``, ``mc`` and ``cluster`` are dicts
        of their keys. ``grid["family"]`` may be a function that returns a problem, and its arguments are then
        the other keys. ``policies`` and ``budget_rules`` list names, functions and partials, or map labels to
        them; a policy may also be a pair of rules. Functions are sent to the workers with all that they read.

    Returns
    -------
    xarray.Dataset
        The results in memory, with a dimension for each axis of the grid. They are also in
        ``<out>/results.zarr``.

    Raises
    ------
    SweepError
        If a setting is not valid, the cluster is lost, or the work at some point fails. Finished work is
        kept.

    Examples
    --------
    >>> import sweep
    >>> results = sweep.run("grid.k=[2,3]", "grid.c=0.05", "bounds=[whittle]", "policies=[]", "plots=false")
    >>> results.ub.sel(c=0.05, delta=0).values.round(3)
    array([0.106, 0.158])

    The same problems, from a family of your own:

    >>> def like(k, cost):
    ...     return sweep.Problem([0] * k, prior_variance=1, sampling_variance=10, cost=cost)
    >>> grid = {"family": like, "k": [2, 3], "cost": 0.05}
    >>> sweep.run(grid=grid, bounds=["whittle"], policies=[], plots=False).ub.sel(cost=0.05).values.round(3)
    array([0.106, 0.158])
    """
    with process.exclusive():
        from sweep.store.dataset import to_dataset
        from sweep.workflow import run_sweep

    if not all(isinstance(override, str) for override in overrides):
        raise SweepError(
            'give each setting as its own text, as in run("+grid=fig2", "grid.k=[2,3]"), or as a keyword.'
        )
    outcome = run_sweep(
        overrides, None if config_dir is None else os.fspath(config_dir), client, keywords=config
    )
    if outcome.settings.dry_run:
        with suppress(OSError, ValueError):  # standard output is closed
            print(outcome.report)
    if outcome.failure:
        raise SweepError(outcome.failure)
    return to_dataset(outcome.results, outcome.settings)
