"""What a worker runs: a batch of solves, or a batch of units. It returns numbers and writes nothing."""

import pickle
import time
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from sweep.errors import SweepError
from sweep.methods.jobs import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.single.model import Shape

if TYPE_CHECKING:
    from sweep.plan.units import Unit
    from sweep_kernels.single.solve import Solution

WRONG_PACKAGE = "Install the same bayes-sweep on every worker as here"


class Report(NamedTuple):
    """For the units that were run, which are the first of the batch: a result or a reason, and a time
    that leaves out compiling."""

    outcomes: list[Floats | str]
    seconds: list[float]
    notes: set[str]


def portable_entry(expected: str) -> Callable[..., Any]:
    """The function that Dask is given. Being nested it travels by value, with its work as bytes.

    So the scheduler does not need this package, and a worker that lacks it can say so.
    """
    advice = WRONG_PACKAGE

    def sweep_task(work: bytes, *solved: Any) -> Any:
        import socket

        try:
            import numba  # noqa: F401

            from sweep.version import fingerprint

            found = f"has version {fingerprint()}" if fingerprint() != expected else None
        except ImportError as error:
            found = f"cannot import it ({error})"
        if found:
            raise RuntimeError(f"{advice}, {expected}: a worker on {socket.gethostname()} {found}.")
        function, arguments = pickle.loads(work)
        return function(*arguments, *solved)

    return sweep_task


def solve_batch(shapes: list[Shape], all_stages: bool) -> dict[Shape, "Solution"]:
    from sweep_kernels.single.solve import solve

    return {shape: solve(shape, all_stages=all_stages) for shape in shapes}


def run_batch(units: list["Unit"], most_seconds: float, *solved: dict[Shape, "Solution"]) -> Report:
    """After `most_seconds` it returns what it has, which bounds the work that a kill can cost."""
    from numba.core.event import install_timer

    solutions = {shape: solution for batch in solved for shape, solution in batch.items()}
    report, started = Report([], [], set()), time.perf_counter()
    workspace = None
    for unit in units:
        before = time.perf_counter()
        if before - started > most_seconds:
            break
        if workspace is None or workspace.content.data != unit.content.data:
            workspace = Workspace(unit.content, solutions)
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
    return report
