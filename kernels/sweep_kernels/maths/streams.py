"""Counter-based random numbers: a draw is a function of its address, and there is no state.

The address (seed, replication, alternative, sample number) is hashed with SplitMix64 (Steele, Lea
& Flood 2014), and turned into a normal by the ziggurat method (Marsaglia & Tsang 2000). So every
policy meets the same samples, in whatever order it takes them and on whichever worker.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import helper, inline

SIMULATION, RELAXATION, RULES, ORDER, MEANS, WORLDS, INSTANCES = range(7)  # independent branches of a seed

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LAYERS = 256
_TAIL_START = 3.6541528853610088  # where 256 layers of equal area close at the top


def _layer_edges() -> Floats:
    height = math.exp(-0.5 * _TAIL_START**2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()
_HEIGHTS = np.array([math.exp(-0.5 * edge * edge) for edge in _EDGES])


@inline
def branch(stream: np.uint64, index: int) -> np.uint64:
    """The index-th output of a stream: 64 random bits, and itself a stream."""
    bits = np.uint64(stream) + (np.uint64(index) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def of(seed: np.uint64, purpose: int, replication: int) -> np.uint64:
    """One replication's stream in a branch of the seed."""
    return branch(branch(seed, purpose), replication)


@inline
def uniform(bits: np.uint64) -> float:
    """A uniform number in (0, 1)."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def _candidate(bits: np.uint64) -> tuple[np.uint64, float]:
    layer = bits & np.uint64(_LAYERS - 1)
    return layer, float(np.int64(bits) >> 11) * 2.0**-52 * _EDGES[layer]


@helper
def _normal_by_rejection(bits: np.uint64) -> float:
    """Further bits come from negative branches, as the positive ones are later samples."""
    while True:
        layer, z = _candidate(bits)
        above = layer + np.uint64(1)
        if abs(z) < _EDGES[above]:
            return z
        while layer == 0:
            excess = -math.log(uniform(branch(bits, -2))) / _TAIL_START
            if -2 * math.log(uniform(branch(bits, -3))) > excess * excess:
                return math.copysign(_TAIL_START + excess, z)
            bits = branch(bits, -4)
        height = _HEIGHTS[layer] + uniform(branch(bits, -2)) * (_HEIGHTS[above] - _HEIGHTS[layer])
        if height < math.exp(-0.5 * z * z):
            return z
        bits = branch(bits, -3)


@inline
def normal(bits: np.uint64) -> float:
    """A standard normal number."""
    layer, z = _candidate(bits)
    return z if abs(z) < _EDGES[layer + np.uint64(1)] else _normal_by_rejection(bits)
