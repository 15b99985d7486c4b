"""Load Matplotlib whatever MPLBACKEND says."""

import os
import sys
from contextlib import suppress

from sweep.system import process


def load_matplotlib() -> None:
    """Figures are saved without a backend, but an import fails on one that is not installed here.

    A notebook exports its own to every program that it starts.
    """
    if "matplotlib" not in sys.modules and "MPLBACKEND" in os.environ:
        with process.environment_restored(["MPLBACKEND"]):
            backend = os.environ.pop("MPLBACKEND")
            import matplotlib as mpl

            with suppress(ValueError):  # for the caller's own plots
                mpl.rcParams["backend"] = backend
