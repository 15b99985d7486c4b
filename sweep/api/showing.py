"""`plot` and `table`: any measure of a sweep's results, ready for a paper."""

from __future__ import annotations  # so that help() shows the signatures as they are written

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sweep.report.plotting import load_matplotlib
from sweep.system import process

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas.io.formats.style import Styler


def plot(
    results: xr.Dataset | str | os.PathLike[str],
    measure: str,
    x: str | None = None,
    *,
    col: str | None = None,
    row: str | None = None,
    ax: Axes | None = None,
    **selection: Any,
) -> Figure:
    """Draw a measure for each rule, with 95% bands, and the floor where one binds.

    A chance of error gets a logarithmic scale. A rule's marker and dashes follow from its name. Quantiles are
    drawn as a box plot, unless you give `x` or select one.

    Parameters
    ----------
    results : xarray.Dataset or path
        What `run` returned or xarray opened, or the sweep's folder.
    measure : str
        A variable, such as "budget_pfs", "samples_quantile" or "budget_pcs_difference".
    x : str, optional
        A dimension, or a parameter of the rules such as "risk". The default is the budget, or else the one
        dimension that is left. With none, or with "rule" or "policy", each rule has a row.
    col, row : str, optional
        Dimensions that get a panel for each of their values.
    ax : matplotlib.axes.Axes, optional
        Draw the one panel there.
    **selection
        For any dimension or parameter, the value or the list of values to keep.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its method ``savefig``.

    Raises
    ------
    SweepError
        If a name or a value is not there, or a dimension with several values is left undecided.

    Examples
    --------
    >>> import sweep
    >>> grid = {"family": "slippage", "k": [3, 5], "gap": 0.5}
    >>> results = sweep.run(grid=grid, budgets=[20, 40], mc={"replications": 500}, plots=False)
    >>> figure = sweep.plot(results, "budget_pfs", x="budget", col="k", rule=["ocba", "equal"])
    >>> figure.axes[1].get_yscale()
    'log'
    """
    with process.exclusive():
        load_matplotlib()
        from sweep.report.figures.asked import figure_of
        from sweep.report.variables import opened

        return figure_of(opened(results), measure, x, (row, col), ax, selection)


def table(
    results: xr.Dataset | str | os.PathLike[str],
    measure: str | Sequence[str],
    rows: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    *,
    best: str | bool | None = None,
    **selection: Any,
) -> Styler:
    """Tabulate measures, with each number rounded by its standard error.

    The best rule is bold, and so is each that cannot be told from it with 95% confidence, allowing for the
    number of rules.

    Parameters
    ----------
    results : xarray.Dataset or path
        What `run` returned or xarray opened, or the sweep's folder.
    measure : str or list of str
        A variable, such as "budget_pcs" or "samples_difference". Several stand side by side.
    rows, columns : str or list of str, optional
        Dimensions. By default the rules are the rows, and the one dimension that is left gives the columns.
    best : {"highest", "lowest", False}, optional
        Which end to mark. A built-in measure knows that, and one of your own is not marked without it.
    **selection
        For any dimension or parameter, the value or the list of values to keep.

    Returns
    -------
    pandas.io.formats.style.Styler
        A notebook shows it. ``to_latex()`` gives a tabular that needs no package, and ``data`` has all
        digits.

    Raises
    ------
    SweepError
        If a name or a value is not there, or a dimension with several values is left undecided.

    Examples
    --------
    >>> import sweep
    >>> grid = {"family": "slippage", "k": [3, 5], "gap": 0.5}
    >>> results = sweep.run(grid=grid, budgets=[20, 40], mc={"replications": 500}, plots=False)
    >>> table = sweep.table(results, "budget_pcs", rows="rule", columns="budget", k=5)
    >>> table.data.shape, "bfseries" in table.to_latex()
    ((4, 2), True)
    """
    with process.exclusive():
        load_matplotlib()  # pandas's Styler imports it
        from sweep.report.tables import table_of
        from sweep.report.variables import opened

    return table_of(opened(results), measure, rows, columns, best, selection)
