"""Which lines through a grid are shown: those along each axis through one point, the anchor."""

import math
from collections.abc import Mapping, Sequence

_PAPER = {"k": 3, "c": math.exp(-3), "delta": 0.0, "prior_variance": 1.0, "sampling_variance": 10.0}


def anchor(axes: Mapping[str, Sequence[float]]) -> dict[str, int]:
    """Where an axis is held while another varies: at the paper's value if it has it, else in its middle."""
    return {
        name: next(
            (i for i, value in enumerate(values) if math.isclose(value, _PAPER[name])), (len(values) - 1) // 2
        )
        for name, values in axes.items()
    }
