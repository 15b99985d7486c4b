"""Load Matplotlib whatever MPLBACKEND says."""

import os
import sys
from contextlib import suppress


def load_matplotlib() -> None:
    """Figures are saved without a backend, but an import fails on one that is not installed here.

    A notebook exports its own to every program that it starts.
    """
    if "matplotlib" not in sys.modules and (backend := os.environ.pop("MPLBACKEND", None)) is not None:
        try:
            import matplotlib as mpl

            with suppress(ValueError):  # for the caller's own plots
                mpl.rcParams["backend"] = backend
        finally:
            os.environ["MPLBACKEND"] = backend
