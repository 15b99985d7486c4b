"""The terminal's tables for a grid of truths, each as its columns by their headings."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sweep.families.grid import Index, value_text
from sweep.methods.measures import On, variables_shown
from sweep.studies.results import Results
from sweep_kernels.estimators.estimate import TRUSTED_ERRORS

Columns: TypeAlias = dict[str, list[str]]

_MOST_ROWS = 60
_FEWEST_FOR_A_LEAGUE, _MOST_VALUES = 12, 4  # points; values of an axis that gets a column for each


def truth_tables(results: Results, points: list[Index]) -> list[Columns]:
    if "published" in results.arrays:
        return [_beside_published(results)]
    tables, points = [], [index for index in points if not results.is_empty[index]]
    if "rule" in results.labels:
        is_league = (
            np.count_nonzero(_with_all_rules(results)) >= _FEWEST_FOR_A_LEAGUE and results.labels["rule"][1:]
        )
        tables.append(league(results) if is_league else _by_rule(results, points, On.BUDGETS))
    return tables + ([_by_rule(results, points, On.TRUTHS)] if "policy" in results.labels else [])


def _by_rule(results: Results, points: list[Index], on: On) -> Columns:
    """A row for each point and rule: at the last budget, or at its own stop."""
    names, last = results.labels[on.dimensions[0]], (-1,) if on is On.BUDGETS else ()
    rows = [(index, place) for index in points for place in range(len(names))][:_MOST_ROWS]
    places, grid = [(*index, place, *last) for index, place in rows], results.grid
    columns = {axis: [value_text(grid.coordinates(index)[axis]) for index, _ in rows] for axis in grid.axes}
    columns[_heading(results) if last else "policy"] = [_shown(names[place]) for _, place in rows]
    forms = {name: each.form for name, each in variables_shown(on, "printed", results.own_measures).items()}
    for name, form in (forms | {"sample_floor": ".1f"}).items():
        if (array := results.arrays.get(on.prefix + name)) is not None:
            columns[results.stored_name(name)] = [f"{array[at]:{form}}".replace("nan", "-") for at in places]
    if results.is_weighed:
        counts = results.arrays[f"{on.prefix}effective_errors"]
        columns["error"] = ["" if counts[at] >= TRUSTED_ERRORS else "not trusted" for at in places]
    return columns


def _with_all_rules(results: Results) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(results.arrays["budget_pfs"][..., -1]).all(axis=-1))


def league(results: Results) -> Columns:
    """The rules by their mean chance of error at the last budget, over the points that have them all.

    The points share their random numbers, so the error of that mean is given as the mean of the errors, which
    is its upper limit. A rule's worst point is where it is furthest behind the best rule that does not cheat.
    """
    grid, names = results.grid, results.labels["rule"]
    is_counted, indices = _with_all_rules(results), np.argwhere(_with_all_rules(results))
    flat, errors = (results.arrays[name][..., -1][is_counted] for name in ("budget_pfs", "budget_pcs_se"))
    behind = flat - flat[:, [name != "oracle" for name in names]].min(axis=1, keepdims=True)
    means = {"mean pfs": flat.mean(axis=0), "se": errors.mean(axis=0)}
    for place, (axis, values) in enumerate(grid.axes.items()):
        for position in np.unique(indices[:, place]) if 1 < len(values) <= _MOST_VALUES else ():
            means[f"{axis}={value_text(values[position])}"] = flat[indices[:, place] == position].mean(axis=0)
    worst = behind.argmax(axis=0)
    means["most behind"] = behind[worst, range(len(names))]
    order = np.argsort(means["mean pfs"], kind="stable")
    columns = {_heading(results): [_shown(names[rule]) for rule in order]}
    columns |= {name: [f"{values[rule]:.3f}" for rule in order] for name, values in means.items()}
    return columns | {"there": [grid.describe(tuple(indices[worst[rule]])) for rule in order]}


def _beside_published(results: Results) -> Columns:
    labels = {name: values for name, (_, values) in results.grid.further_coordinates().items()}
    forms = {
        "published": ".5g",
        "published_se": ".2g",
        "ours": ".5g",
        "ours_se": ".2g",
        "errors_apart": "+.1f",
    }
    numbers = {name: [f"{value:{form}}" for value in results.arrays[name]] for name, form in forms.items()}
    return labels | numbers | {"source": [source.partition(";")[0] for source in labels["source"]]}


def _heading(results: Results) -> str:
    return f"rule at {results.labels['budget'][-1]:,} samples"


def _shown(label: str) -> str:
    return f"{label} (cheats)" if label.partition("/")[0] == "oracle" else label
