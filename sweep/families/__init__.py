"""From the section `grid` to axes, and a problem at each point: of the paper, of a table or of a function."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.errors import SweepError
from sweep.families.function import FunctionGrid
from sweep.families.grid import Grid
from sweep.families.paper import PaperGrid
from sweep.families.published import PublishedGrid
from sweep.families.table import TableGrid, refuse_reading_keys


def build_grid(config: Mapping[str, Any], bases: Sequence[Path]) -> Grid:
    """Check the section. Relative paths are looked up in `bases`."""
    if config["family"] is not None:
        return FunctionGrid(config, bases)
    if config["published"] is not None:
        return PublishedGrid(config)
    if config["samples"] is None:
        refuse_reading_keys(config)
    if config["samples"] is not None or config["alternatives"] is not None:
        return TableGrid(config, bases)
    if config["k"] is None:
        raise SweepError(
            "no grid is given. Try +grid=fig2, grid.k=3 grid.c=0.05, grid.family=study.py:my_problems, "
            "grid.alternatives=designs.csv, or grid.samples=pilot.csv grid.c=0.01."
        )
    return PaperGrid(config)
