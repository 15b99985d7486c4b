"""What the fork server loads for all local workers. Nothing else imports it, and it must start no thread."""

import gc
import importlib
from contextlib import suppress

_MODULES = (
    "distributed",
    "sweep.execution.tasks",
    "sweep.plan.units",
    "sweep_kernels.simulation.loop",
)

gc.disable()
with suppress(Exception):  # a worker will meet the same fault, and can report it
    for module in _MODULES:
        importlib.import_module(module)
    from sweep_kernels.compiler.jit import load_compiler

    load_compiler()
gc.freeze()  # so that the workers' collections neither walk nor copy all that
gc.enable()
