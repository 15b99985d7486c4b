"""Samples whose means follow from their source, and are not given beside it."""

from dataclasses import dataclass
from typing import Literal

from sweep.sources.bulk import Bulk
from sweep_kernels.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Given:
    """The `noise` of a truth from a table or from distributions. All numbers are in the user's sign."""

    kind: Literal["laws", "table", "shuffled table"]
    bulk: Bulk
    mean: Floats
    variance: Floats
    names: tuple[str, ...] | None
    minimize: bool
    is_paired: bool = False

    def __repr__(self) -> str:
        words = ["paired"] if self.is_paired else []
        return f"<{' '.join([*words, self.kind])}{', lower is better' if self.minimize else ''}>"
