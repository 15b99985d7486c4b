"""Which lines through a grid are shown: those along each axis through one point, the anchor."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

_PAPER = {"k": 3, "c": math.exp(-3), "delta": 0.0, "prior_variance": 1.0, "sampling_variance": 10.0}


def anchor(axes: Mapping[str, Sequence[Any]]) -> dict[str, int]:
    """Where an axis is held while another varies: at the paper's value if it has it, else in its middle."""
    return {
        name: next((i for i, value in enumerate(values) if _is_papers(name, value)), (len(values) - 1) // 2)
        for name, values in axes.items()
    }


def _is_papers(axis: str, value: Any) -> bool:
    return axis in _PAPER and not isinstance(value, str) and math.isclose(value, _PAPER[axis])
