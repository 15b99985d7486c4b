"""Seed `np.random` and `random` for a user's code, so that the user's program does not notice."""

import pickle
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_TURN = threading.RLock()


@contextmanager
def generators_restored() -> Iterator[None]:
    with _TURN:
        numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(numpy_state)  # noqa: NPY002
            random.setstate(python_state)


def seed_globals(*entropy: int) -> None:
    first, second = np.random.SeedSequence(entropy).generate_state(2).tolist()
    np.random.seed(first)  # noqa: NPY002
    random.seed(second)


def states() -> bytes:
    """They change with any draw."""
    return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
