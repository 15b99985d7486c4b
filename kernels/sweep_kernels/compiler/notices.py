"""How a program can hear that a kernel is about to be compiled. It does not load Numba."""

from collections.abc import Callable

before_compiling: Callable[[], object] = str
