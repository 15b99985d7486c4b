"""The single-alternative solve as one would write it with other tools."""

import math
from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import ndtr

from sweep_kernels.arrays import Floats


def _density(u: Floats) -> Floats:
    return np.exp(-0.5 * u * u) / math.sqrt(2 * math.pi)


def steps(variance: float, noise: float, cost: float) -> Floats:
    """s at each stage before the horizon."""
    n = noise / variance + np.arange(math.sqrt(noise) / cost)
    every = np.sqrt(noise / (n * (n + 1)))
    return np.asarray(every[every > cost * math.sqrt(2 * math.pi)])


@cache
def _rule(size: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def _gain(z: Floats | float, step: float, cost: float, nodes: Floats, masses: Floats) -> Floats:
    u, y = np.asarray(z) / step, nodes / step
    ahead = (_density(np.subtract.outer(u, y)) + _density(np.add.outer(u, y))) @ masses / step
    return np.asarray(step * (_density(u) - u * ndtr(-u)) - cost + ahead)


def numpy_quadrature(variance: float, noise: float, cost: float) -> float:
    """V(0), by the same Gauss-Legendre method."""
    nodes = masses = np.zeros(0)
    boundary = 0.0
    for step in steps(variance, noise, cost)[::-1]:
        stage = step, cost, nodes, masses
        boundary = brentq(_gain, 0, boundary + 8 * step, stage, xtol=1e-12 * step)
        unit_nodes, weights = _rule(math.ceil(12 + 3 * boundary / step))
        nodes = boundary * unit_nodes
        masses = boundary * weights * _gain(nodes, *stage)
    return float(_gain(0.0, *stage))


def discrete_dp(variance: float, noise: float, cost: float, spacing: float, width: float) -> float:
    """V(0) by QuantEcon, over states (stage, |z|) with |z| on a uniform grid up to `width`."""
    from quantecon.markov import DiscreteDP

    z = np.arange(0, width, spacing)
    edges = np.r_[0, z + spacing / 2]
    blocks, rewards = [], []
    for step in steps(variance, noise, cost):
        below = ndtr((edges - z[:, None]) / step) - ndtr((-edges - z[:, None]) / step)
        moves = np.diff(below, axis=1)
        blocks.append(sparse.csr_matrix(np.where(moves > 1e-10, moves, 0)))
        rewards.append(step * (_density(z / step) - z / step * ndtr(-z / step)) - cost)
    live = len(blocks) * len(z)
    onward = sparse.hstack([sparse.csr_matrix((live, len(z))), sparse.block_diag(blocks)], format="csr")[
        :, :live
    ]
    sampling = sparse.hstack([onward, 1 - onward.sum(axis=1)])  # the last state is "stopped"
    stopping = sparse.csr_matrix((np.ones(live + 1), (np.arange(live + 1), np.full(live + 1, live))))
    states, actions = np.r_[: live + 1, :live], np.r_[np.zeros(live + 1, int), np.ones(live, int)]
    transitions = sparse.vstack([stopping, sampling], format="csr")
    problem = DiscreteDP(
        np.concatenate([np.zeros(live + 1), *rewards]), transitions, 1 - 1e-12, states, actions
    )
    return float(problem.solve("policy_iteration").v[0])
