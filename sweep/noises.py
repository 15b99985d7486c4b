"""Every law of noise that a Truth can have."""

from typing import NamedTuple


class Noise(NamedTuple):
    source: str  # its class in the kernels, as "module:name", so that planning need not load Numba
    code: int  # stands for it in keys, from 0 to 255; take an unused one whenever its samples change


NOISES = {
    "normal": Noise("sources.source:Noise", 0),
    "bernoulli": Noise("sources.bernoulli:Bernoulli", 1),
}
