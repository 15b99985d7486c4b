"""Thousands of copies of a Struct, made at once by NumPy.

Each buffer that it reaches becomes a matrix with a row for each copy, and each pointer moves to its own row.
So members that are views of one array stay views of one array.
"""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Integers
from sweep_kernels.compiler.struct import Struct, address_of

Kind = TypeVar("Kind", bound=Struct)


class Copies:
    """The methods take a part of the original, and give the same part of the copies."""

    def __init__(self, original: Struct, count: int) -> None:
        self._original, self._count = original, count  # it keeps the shared members alive
        self._matrices: dict[int, Integers] = {}  # by the id of the buffer
        self.addresses = self._link(original)

    def of(self, array: NDArray[Any]) -> NDArray[Any]:
        """A row for each copy."""
        buffer = array
        while isinstance(buffer.base, np.ndarray):
            buffer = buffer.base
        if id(buffer) not in self._matrices:
            self._matrices[id(buffer)] = np.tile(buffer.ravel("K").view(np.int64), (self._count, 1))
        start = (address_of(array) - address_of(buffer)) // 8
        return self._matrices[id(buffer)][:, start : start + array.nbytes // 8].view(array.dtype)

    def member(self, struct: Struct, name: str) -> NDArray[Any]:
        """A number, with an entry for each copy."""
        return self.of(vars(struct)["_words"])[name][:, 0]

    def one(self, struct: Kind, place: int) -> Kind:
        """One copy, as Python can use it."""
        copy, words = object.__new__(type(struct)), self.of(vars(struct)["_words"])[place].reshape(())
        vars(copy).update(vars(struct), _words=words, address=address_of(words))
        for name, own in own_members(struct):
            vars(copy)[name] = (
                self.one(own, place) if isinstance(own, Struct) else self.of(own)[place].reshape(own.shape)
            )
        return copy

    def _link(self, struct: Struct) -> Integers:
        for name, own in own_members(struct):
            self.member(struct, name)[:] = self._link(own) if isinstance(own, Struct) else self._starts(own)
        return self._starts(vars(struct)["_words"])

    def _starts(self, array: NDArray[Any]) -> Integers:
        rows = self.of(array)
        return np.asarray(rows.ctypes.data + rows.strides[0] * np.arange(self._count))


def own_members(struct: Struct) -> Iterator[tuple[str, Any]]:
    members = struct._numba_type_.members
    return (
        (name, own) for name, own in vars(struct).items() if name in members and name not in struct.shared
    )
