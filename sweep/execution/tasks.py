"""What a worker runs: a batch of solves or of units. It returns numbers and writes nothing."""

import importlib
import pickle
import random
import sys
import time
import traceback
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from sweep.errors import SweepError
from sweep.methods.computations import Computation
from sweep.methods.workspace import Workspace, solved
from sweep.sources import bulk
from sweep.version import fingerprint
from sweep_kernels.arrays import Floats

if TYPE_CHECKING:
    from sweep.plan.units import Unit

WRONG_SET_UP = "Install the same bayes-sweep on every worker as here"
DRAWING_MODULES = "dask.sizeof", "distributed.utils_comm", "distributed.comm.core"
PYTHON = "{}.{}".format(*sys.version_info)

# What a worker runs first, as text: it checks the worker's set-up, and only then unpickles the work.
_ENTRY = """
import pickle, socket, sys
try:
    found = "runs Python %d.%d" % sys.version_info[:2]
    if found.endswith(" " + expected[1]):
        import numba
        from sweep.version import fingerprint
        found = fingerprint() != expected[0] and "has version " + fingerprint()
        found = found or numba.config.DISABLE_JIT and "has NUMBA_DISABLE_JIT set"
except Exception as error:
    found = "cannot import it (%s)" % error
if found:
    from distributed import get_worker
    host = socket.gethostname()
    unfit = RuntimeError("%s, %s on Python %s: a worker on %s %s." % (advice, *expected, host, found))
    unfit.worker = str(get_worker().name)
    raise unfit
function, arguments = pickle.loads(work)
result = function(*arguments, *needs)
"""


class Report(NamedTuple):
    """An entry for each unit that was run; those are the first of the batch.

    An outcome is the unit's result, or the reason that it failed. Its time leaves out compiling.
    """

    outcomes: list[Floats | str]
    seconds: list[float]
    notes: set[str]
    doubts: set[str]
    doubted: set[bytes]  # the keys of the units that must not be kept


def portable(function: Callable[..., Any], arguments: tuple[Any, ...], needs: list[Any]) -> tuple[Any, ...]:
    """What Dask is given to run `function(*arguments, *needs)`.

    The entry travels as source text, and the work as bytes. So the scheduler does not need this package,
    and a worker that lacks it, or whose Python could not run our bytecode, can say so.
    """
    names = {"work": pickle.dumps((function, arguments)), "needs": needs, "source": _ENTRY}
    return (
        eval,
        "exec(source) or result",
        names | {"expected": (fingerprint(), PYTHON), "advice": WRONG_SET_UP},
    )


def rehearse(*computations: Computation) -> None:
    for computation in computations:
        computation.rehearse()


def solve_batch(shapes: list[Any], all_stages: bool) -> dict[Any, Any]:
    return {shape: solved(shape, all_stages) for shape in shapes}


def deliver(piece: bulk.Piece) -> bulk.Piece:
    return piece


@cache
def _keep_dask_from_random() -> None:
    """Its own threads would draw from `random` between the seeded draws of a user's rule or simulator."""
    for name in DRAWING_MODULES:
        vars(importlib.import_module(name))["random"] = random.Random()


def run_batch(units: list["Unit"], most_seconds: float, *shared: dict[Any, Any] | bulk.Piece) -> Report:
    """After `most_seconds` it returns what it has, which bounds the work that a kill can cost."""
    from numba.core.event import install_timer

    _keep_dask_from_random()
    bulk.join(each for each in shared if isinstance(each, bulk.Piece))
    solutions = {shape: own for each in shared if isinstance(each, dict) for shape, own in each.items()}
    report, started = Report([], [], set(), set(), set()), time.perf_counter()
    workspace = None
    for unit in units:
        before = time.perf_counter()
        if before - started > most_seconds:
            break
        if workspace is None or workspace.problem.data != unit.problem.data:
            workspace = Workspace(unit.problem, solutions, is_stored=True)
        compiling: list[float] = []
        try:
            with install_timer("numba:compiler_lock", compiling.append):
                report.outcomes.append(unit.run(workspace))
        except SweepError as error:
            report.outcomes.append(str(error))
        except Exception as error:  # one unit's fault must not take the others with it
            report.outcomes.append("".join(traceback.format_exception_only(error)).strip())
        report.seconds.append(max(time.perf_counter() - before - sum(compiling), 0.0))
        report.notes.update(workspace.notes)
        if workspace.doubts:
            report.doubted.add(unit.key)
            report.doubts.update(workspace.doubts)
            workspace.doubts.clear()
    return report
