"""Step around the Hydra application of the calling program, if it has one."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.version import VersionBase
from omegaconf.basecontainer import BaseContainer

from sweep.system import process

_RENEWED = GlobalHydra, JobRuntime, VersionBase


@contextmanager
def own_hydra(config_folder: Path) -> Iterator[None]:
    """Hydra keeps its state in singletons, and replaces OmegaConf's resolvers. Inside, both are copies.

    Hydra's own way to save that state would leave the caller with copies of the objects that it holds.
    """
    Plugins.instance()  # they fill the store as they load
    store = copy.copy(ConfigStore.instance())
    store.repo = {name: copy.copy(entry) for name, entry in store.repo.items()}
    kept = {kind: each for kind, each in Singleton._instances.items() if kind not in _RENEWED}
    with (
        process.replaced(Singleton, "_instances", kept | {ConfigStore: store}),
        process.replaced(BaseContainer, "_resolvers", dict(BaseContainer._resolvers)),
        hydra.initialize_config_dir(str(config_folder), version_base="1.3"),
    ):
        yield
