"""Arrays that are too large for a key. Each is known by its digest, and a process holds one copy of it."""

import hashlib
import itertools
from collections.abc import Iterable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from sweep_kernels.arrays import Floats

_PIECE = 2**19  # numbers; Dask makes several copies of what is on its way


class Bulk:
    """Make one with `bulk_of`. `facts` keeps whatever has been worked out about it."""

    def __init__(self, numbers: Floats, digest: str) -> None:
        numbers.flags.writeable = False
        self.numbers, self.digest, self.facts = numbers, digest, dict[object, Any]()

    def __reduce__(self) -> tuple[Any, ...]:
        return bulk_of, (self.numbers,)

    def pieces(self) -> list["Piece"]:
        starts = range(0, len(self.numbers), _PIECE)
        return [Piece(self.digest, start, self.numbers[start : start + _PIECE]) for start in starts]


HELD = WeakValueDictionary[str, Bulk]()


def bulk_of(numbers: Floats) -> Bulk:
    """It takes the array over."""
    numbers = np.ascontiguousarray(numbers, "<f8")
    digest = hashlib.sha256(numbers.data).hexdigest()
    return HELD.setdefault(digest, Bulk(numbers, digest))


class Piece:
    """A part of a Bulk, for a worker. Dask cannot see its size, or it would keep the work where it is."""

    def __init__(self, digest: str, start: int, numbers: Floats) -> None:
        self.digest, self.start, self.numbers = digest, start, numbers
        self.whole: Bulk | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Piece, (self.digest, self.start, self.numbers)


def join(pieces: Iterable[Piece]) -> None:
    """Put each whole into HELD. Its pieces become views of it, so it lives as long as they do."""
    ordered = sorted(pieces, key=lambda piece: (piece.digest, piece.start))
    for digest, (*own,) in itertools.groupby(ordered, lambda piece: piece.digest):
        whole = HELD.get(digest) or HELD.setdefault(
            digest, Bulk(np.concatenate([piece.numbers for piece in own]), digest)
        )
        for piece in own:
            piece.whole, piece.numbers = whole, whole.numbers[piece.start :][: len(piece.numbers)]
