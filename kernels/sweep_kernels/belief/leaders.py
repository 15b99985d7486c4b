"""Keep a state's best means up to date from one sample to the next, sooner than `find_best` would.

A few alternatives are scanned in lanes. Of many, the leader's rivals are the leaves of a tournament: a binary
tree in which each node has the better of its two children. A sample of the leader then costs one comparison.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.belief.state import State, find_best
from sweep_kernels.compiler import lanes
from sweep_kernels.compiler.jit import helper, inline
from sweep_kernels.compiler.lanes import WIDTH
from sweep_kernels.compiler.struct import Fixed, Struct

_FEWEST_SCANNED, _MOST_SCANNED = 16, 64


class Leaders(Struct):
    """Node 1 is the root, and the children of node i are 2i and 2i + 1."""

    leaves: Fixed  # a power of two, or 0 without a tree
    mean: Floats
    alternative: Integers

    @classmethod
    def of(cls, k: int) -> "Leaders":
        tree = cls()
        tree.leaves = leaves = 1 << (k - 1).bit_length() if k > _MOST_SCANNED else 0
        tree.mean, tree.alternative = np.full(2 * leaves, -math.inf), np.arange(-leaves, leaves)
        return tree


@inline
def _play(tree: Leaders, node: int) -> None:
    winner = 2 * node + (tree.mean[2 * node + 1] > tree.mean[2 * node])
    tree.mean[node], tree.alternative[node] = tree.mean[winner], tree.alternative[winner]


@helper
def _enter(tree: Leaders, x: int, mean: float) -> None:
    node = tree.leaves + x
    tree.mean[node] = mean
    while node > 1:
        node >>= 1
        _play(tree, node)


@helper
def rank_anew(state: State, tree: Leaders) -> None:
    find_best(state)
    if tree.leaves:
        for x in range(state.k):
            tree.mean[tree.leaves + x] = -math.inf if x == state.best else state.mean[x]
        for node in range(tree.leaves - 1, 0, -1):
            _play(tree, node)


@inline
def _scan(state: State) -> None:
    high, lower = lanes.load(state.mean, 0), lanes.broadcast(-math.inf)
    for i in range(WIDTH, state.stride, WIDTH):
        means = lanes.load(state.mean, i)
        high, lower = lanes.maximum(means, high), lanes.maximum(lanes.minimum(means, high), lower)
    state.best_mean = lanes.largest(high)
    state.best = lanes.find(state.mean, state.stride, state.best_mean)
    state.second_mean = lanes.largest(lanes.where(lanes.places(0) == state.best & (WIDTH - 1), lower, high))


@inline
def rank_after(state: State, tree: Leaders, x: int) -> None:
    """The mean of x is the only one that has moved."""
    if state.top > 1 or state.k < _FEWEST_SCANNED:
        find_best(state)
    elif not tree.leaves:
        _scan(state)
    else:
        best = state.best
        if x != best:
            _enter(tree, x, state.mean[x])
        rival = tree.alternative[1]
        if tree.mean[1] > state.mean[best] or (tree.mean[1] == state.mean[best] and rival < best):
            _enter(tree, rival, -math.inf)
            _enter(tree, best, state.mean[best])
            state.best = rival
        state.best_mean, state.second_mean = state.mean[state.best], tree.mean[1]
