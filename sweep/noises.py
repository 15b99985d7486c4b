"""Every source that a Truth can have."""

from typing import NamedTuple


class Noise(NamedTuple):
    source: str  # its class in the kernels, as "module:name", so that planning need not load Numba
    code: int  # stands for it in keys, from 0 to 255; take an unused one whenever its samples change
    takes_correlation: bool = False


# These are chosen by name.
NOISES = {
    "normal": Noise("sources.source:Noise", 0, True),
    "bernoulli": Noise("sources.bernoulli:Bernoulli", 1, True),
}
SOURCES = NOISES | {
    "shapes": Noise("sources.laws:Shaped", 128),
    "laws": Noise("sources.laws:Laws", 129),
    "table": Noise("sources.replay:Replay", 130),
    "shuffled table": Noise("sources.replay:Shuffled", 131),
}
