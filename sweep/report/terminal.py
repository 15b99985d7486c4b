"""What the terminal shows."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sweep.families.grid import Grid, Index, value_text
from sweep.methods.measures import IN_THE_USERS_SIGN, On, variables_shown
from sweep.plan.backlog import Backlog
from sweep.report.slices import anchor
from sweep.report.truth_tables import truth_tables
from sweep.report.verdicts import verdicts
from sweep.studies.results import Results

_MOST_ROWS = 30
_MOST_FAILURES = 10


def _table(columns: Mapping[str, Sequence[str]]) -> str:
    widths = [max(map(len, [heading, *cells])) for heading, cells in columns.items()]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _shown_points(results: Results) -> list[Index]:
    """All points of a small grid; of a large one, the lines through its anchor that the figures show."""
    grid = results.grid
    if math.prod(grid.shape) <= _MOST_ROWS:
        return list(np.ndindex(grid.shape))
    centre, points = tuple(anchor(grid.axes).values()), set()
    per_axis = max(_MOST_ROWS // sum(size > 1 for size in grid.shape), 2)
    for axis, size in enumerate(grid.shape):
        for position in np.linspace(0, size - 1, min(size, per_axis)).round().astype(int).tolist():
            points.add((*centre[:axis], position, *centre[axis + 1 :]))
    return sorted(points)


def _formatter(results: Results) -> Callable[[float], str]:
    scale = results.grid.scale or 1.0
    decimals = max(5 - round(math.log10(scale)), 0)
    return lambda value: (
        "-" if math.isnan(value) else f"{value:z.{decimals}f}" if decimals < 10 else f"{value:.4e}"
    )


def outcome(results: Results, folder: Path, files: Sequence[str]) -> str:
    """A compact table of bounds, best policy and gap, and where the files are."""
    points, total = _shown_points(results), math.prod(results.grid.shape)
    if results.grid.has_truths:
        lines = list(map(_table, truth_tables(results, points)))
        if lines:
            lines.append("(results.csv has every point and budget)")
    else:
        lines = [_table(_axis_columns(results.grid, points) | _result_columns(results, points))]
        if len(points) < total:
            lines.append(f"({len(points)} of {total:,} points; summary.csv has them all)")
    if len(points) == 1 and not results.grid.has_truths and results.labels["policy"]:
        lines += ["", _policy_table(results, points[0])]
    lines += verdicts(results)
    if results.grid.sign < 0:
        lines.append(
            "Lower is better, so these bounds are from below. results.zarr and the CSV files have the values "
            "negated."
        )
    stems = [name.replace(".png", ".{png,pdf}") for name in files if not name.endswith(".pdf")]
    return "\n".join([*lines, "", f"In {folder}: {', '.join(stems)}"])


def _axis_columns(grid: Grid, points: list[Index]) -> dict[str, list[str]]:
    """The cost is shown by its logarithm if that is the round number."""
    columns = {}
    for axis, (name, values) in enumerate(grid.axes.items()):
        if name == "c" and grid.is_papers and not grid.table:
            _, logarithms = grid.further_coordinates()["log_c"]
            if all(round(log_c, 4) == log_c != 0 for log_c in logarithms):
                name, values = "log_c", logarithms
        columns[name] = [value_text(values[index[axis]]) for index in points]
    return columns


def _result_columns(results: Results, points: list[Index]) -> dict[str, list[str]]:
    """Each bound, and those of the other results that this sweep has."""
    arrays, number, columns = results.arrays, _formatter(results), {}
    for position, name in enumerate(results.labels["bound"]):
        columns[name] = [number(_in_own_sign(results, "upper_bound", index)[position]) for index in points]
    for name in filter(arrays.__contains__, ("optimal", "lb", "best_policy", "gap", "gap_se", "paper_gap")):
        values = [_in_own_sign(results, name, index) for index in points]
        cells = [value or "-" if name == "best_policy" else number(value) for value in values]
        if set(cells) - {"-"}:
            is_lowest = name == "lb" and results.grid.sign < 0
            columns["best_value" if is_lowest else results.stored_name(name)] = cells
    for name in ("excess_regret", "excess_regret_se"):
        if not np.isnan(arrays[name]).all():
            columns[name] = [f"{arrays[name][index]:z.2%}".replace("nan%", "-") for index in points]
    return columns


def _policy_table(results: Results, index: Index) -> str:
    number, columns = _formatter(results), {"policy": results.labels["policy"]}
    printed = variables_shown(On.PROBLEMS, "printed", results.own_measures)
    in_its_unit = "value", "value_se", "difference", "difference_se"
    for name in dict.fromkeys([*in_its_unit, *printed, "regret"]):
        form = None if name in (*in_its_unit, "regret") else printed[name].form
        values = _in_own_sign(results, name, index)
        columns[name] = [f"{value:{form}}" if form else number(value) for value in values]
    return _table(columns)


def _in_own_sign(results: Results, variable: str, index: Index) -> Any:
    """Where lower is better, the results are those of the negated problem."""
    values = results.arrays[variable][index]
    return results.grid.sign * values if variable in IN_THE_USERS_SIGN else values


def work_left(backlog: Backlog, stored_units: int) -> str:
    """What a dry run reports."""
    points = math.prod(backlog.plan.grid.shape)
    done = int(backlog.results.arrays["complete"].sum())
    lines = [
        f"{done:,} of {points:,} points done, {points - done:,} remaining; {stored_units:,} finished "
        "units in the record."
    ]
    if backlog.unfinished:
        names = [computation.name for computation in backlog.plan.computations]
        left = [backlog.points_left[name] for name in names]
        finished, remaining = [f"{points - each:,}" for each in left], [f"{each:,}" for each in left]
        lines += ["", _table({"": names, "points done": finished, "remaining": remaining})]
    return "\n".join(lines)


def failures(backlog: Backlog) -> str | None:
    """Name each point that failed, and why."""
    grid = backlog.plan.grid
    found = [
        f"  {computation.name} at {grid.describe(index)}: {reason}"
        for index, computations in sorted(backlog.failures.items())
        for computation, reason in computations.items()
    ]
    if not found:
        return None
    more = [f"  and {len(found) - _MOST_FAILURES:,} more"] if len(found) > _MOST_FAILURES else []
    title = (
        f"work failed at {len(backlog.failures):,} of {math.prod(grid.shape):,} points. The rest is stored; "
        "the same command tries only this again."
    )
    return "\n".join([title, *found[:_MOST_FAILURES], *more])
