"""Compose the config with Hydra, and check that every key exists."""

import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sweep import errors
from sweep.config.keywords import as_text, escaped, flattened
from sweep.config.overrides import is_set_by_us, parse_override, scalar_overrides, swept_values, typed_value
from sweep.config.own_hydra import own_hydra
from sweep.config.texts import FREE_FORM, RULE_KEYS, TEXT_KEYS, quoted, restore_texts
from sweep.disk.paths import local_path
from sweep.errors import SweepError, unknown
from sweep.system import process

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has it inside the package, and a checkout beside it.
CONFIG_FOLDER = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

_GROUPS = ("grid", "cluster")
_OTHER_COST = {"grid.c": "grid.log_c", "grid.log_c": "grid.c"}
_AXES = ("k", "c", "log_c", "delta", "top", "prior_variance", "sampling_variance", "d")
# The keys that take several values.
_LISTS = {*RULE_KEYS, "bounds", "budgets", "quantiles", "pcs_levels", "cluster.queue"}
_LISTS |= {
    f"grid.{key}"
    for key in (*_AXES, "alternatives", "published", "name_column", "value_column", "case_column")
}


def compose(
    arguments: Sequence[str], config_dir: str | None = None, keywords: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], list[Path]]:
    """The resolved config, and the folders in which its relative paths are looked up. Keywords count last."""
    try:
        with process.exclusive(), own_hydra(CONFIG_FOLDER):
            return _compose(arguments, config_dir, dict(flattened(keywords or {})))
    except UnicodeError:
        raise SweepError("a YAML file of the config is not UTF-8. Save it as UTF-8.") from None
    except SweepError:
        raise
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError) as error:
        raise SweepError(
            f"the config cannot be read: {' '.join(str(error.__cause__ or error).split())[:400]}"
        ) from None


def _compose(
    arguments: Sequence[str], config_dir: str | None, keywords: dict[str, Any]
) -> tuple[dict[str, Any], list[Path]]:
    own_folders = _own_folders(config_dir)
    chosen = [f"{key}={quoted(keywords.pop(key))}" for key in _GROUPS if key in keywords]
    choices, values = _read_arguments([*arguments, *chosen])
    if "cluster.kind" in keywords:
        choices.setdefault("cluster", str(keywords["cluster.kind"]))
    groups = [_choose(group, choice, [CONFIG_FOLDER, *own_folders]) for group, choice in choices.items()]
    overrides = [*groups, *scalar_overrides(values)]
    config = _run_hydra("config", overrides, own_folders)
    if has_family := keywords.get("grid.family", config["grid"].get("family")) is not None:
        config = _run_hydra(_base_for_a_family(), overrides, own_folders)
    chosen_files = [Path(choice) for choice in choices.values() if _is_file(choice)]
    restore_texts(config, [*_own_files(own_folders, choices), *chosen_files])
    known = _known_keys(str(config["cluster"].get("kind")))
    typed = {each.key_or_group for each in values if not each.is_delete()} | keywords.keys()
    for key in (*(each.key_or_group for each in values), *keywords):
        _check_key(key, known, has_family)
    lists = {each.key_or_group: swept_values(each) for each in values if is_set_by_us(each)}
    texts = {key: as_text(value) for key, value in keywords.items()}
    verbatim = {  # these are set again at the end, as they were given
        key: value
        for key, value in keywords.items()
        if texts[key] != value or _is_data(key, value, has_family)
    }
    _set(config, lists | texts | {key: escaped(texts[key]) for key in verbatim})
    if has_family:  # `~grid.x` has left a null, which would be passed to the family
        for key in filter(_is_argument, {each.key_or_group for each in values} - typed):
            config["grid"].pop(key.removeprefix("grid."), None)
    else:
        _settle_cost(config["grid"], typed)
    _expand_ranges(config["grid"])
    if "grid" in choices and config["grid"]["name"] is None:
        config["grid"]["name"] = Path(choices["grid"]).stem if _is_file(choices["grid"]) else choices["grid"]
    config = _resolved(config)  # last, so that an interpolation sees every other change
    _check_leaves(config, known, has_family)
    _set(config, verbatim)
    beside = [folder / part for folder in own_folders for part in ("grid", "")]
    return config, [Path(), *beside, *(file.resolve().parent for file in chosen_files)]


def _own_folders(config_dir: str | None) -> list[Path]:
    if config_dir is None:
        return []
    if not (folder := local_path(config_dir, "--config-dir")).is_dir():
        raise SweepError(f"--config-dir {config_dir} is not a folder. Name the one that holds grid/.")
    return [folder.resolve()]


def _read_arguments(arguments: Sequence[str]) -> tuple[dict[str, str], list[Override]]:
    """The choices of a grid and a cluster, and the other settings. The last mention of a key counts."""
    overrides = {override.key_or_group: override for override in map(parse_override, arguments)}
    chosen = {key: str(override.value()) for key, override in overrides.items() if key in _GROUPS}
    choices = {group: str(local_path(c, group)) if c.startswith("~") else c for group, c in chosen.items()}
    return choices, [override for key, override in overrides.items() if key not in _GROUPS]


def _own_files(folders: Sequence[Path], choices: Mapping[str, str]) -> list[Path]:
    """The user's YAML files. The chosen ones come last, so that their spelling of a value counts."""
    files = (file for folder in folders for group in _GROUPS for file in (folder / group).rglob("*.yaml"))
    return sorted(files, key=lambda file: file.stem in choices.values())


def _set(config: dict[str, Any], values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        *parents, last = key.split(".")
        functools.reduce(lambda outer, name: outer.setdefault(name, {}), parents, config)[last] = value


def defaults() -> dict[str, Any]:
    return dict(yaml.safe_load((CONFIG_FOLDER / "config.yaml").read_text("utf-8")))


def _base_for_a_family() -> str:
    """The name of a config without the keys of the paper's family, whose defaults would count as given."""
    node = defaults() | {"grid": {"name": None, "family": None}}
    ConfigStore.instance().store("_for_a_family", node)
    return "_for_a_family"


def _expand_ranges(grid: dict[str, Any]) -> None:
    """In a YAML file, `range(2,6)` is only text."""
    for key, value in grid.items():
        if isinstance(value, str) and value.startswith("range(") and "${" not in value:
            grid[key] = swept_values(parse_override(f"grid.{key}={value}"))


def _check_leaves(config: Mapping[str, Any], known: list[str], has_family: bool) -> None:
    for key, value in _leaves(config):
        _check_key(key, known, has_family)
        if isinstance(value, list) and key not in _LISTS and not (has_family and _is_argument(key)):
            raise SweepError(
                f"{key} takes one value, not {errors.listed(value)}: only the axes of the grid take "
                "several. Run once for each, with an out of its own, as in "
                f"'{key}={value[0] if value else 1}' 'out=runs/${{{key}}}'."
            )


def _resolved(config: dict[str, Any]) -> dict[str, Any]:
    if "${" not in repr(config):  # OmegaConf is slow on long axes
        return config
    return dict(_retyped("", config, OmegaConf.to_container(OmegaConf.create(config), resolve=True)))


def _retyped(key: str, written: Any, resolved: Any) -> Any:
    """An environment variable is always text, so read it as if it had been typed."""
    if isinstance(written, dict):
        return {
            name: _retyped(f"{key}.{name}".lstrip("."), each, resolved[name])
            for name, each in written.items()
        }
    if isinstance(written, list):
        return [_retyped(key, *pair) for pair in zip(written, resolved, strict=True)]
    if isinstance(resolved, str) and "${" in written and key not in TEXT_KEYS:
        value = typed_value(key, resolved)
        return resolved if key.startswith(FREE_FORM) and isinstance(value, list | dict) else value
    return resolved


def group_options(group: str, folders: Sequence[Path] = (CONFIG_FOLDER,)) -> list[str]:
    """The grids, or the clusters, that can be chosen."""
    files = (
        file.relative_to(folder / group) for folder in folders for file in (folder / group).rglob("*.yaml")
    )
    return sorted({file.with_suffix("").as_posix() for file in files})


def _is_file(choice: str) -> bool:
    return choice.lower().endswith((".yaml", ".yml")) and Path(choice).is_file()


def _choose(group: str, choice: str, folders: Sequence[Path]) -> str:
    """The override that selects a grid or a cluster, by name or by the path of its file."""
    if _is_file(choice):
        node = OmegaConf.load(choice)
        is_global = group in node or re.search(r"#\s*@package\s+_global_", Path(choice).read_text("utf-8"))
        choice = "_from_path"
        ConfigStore.instance().store(choice, node, group=group, package="_global_" if is_global else group)
    elif choice.removesuffix(".yaml") not in group_options(group, folders):
        raise unknown(group, choice, group_options(group, folders))
    return f"{'+' if group == 'grid' else ''}{group}={choice.removesuffix('.yaml')}"


def _run_hydra(base: str, overrides: list[str], folders: Sequence[Path]) -> dict[str, Any]:
    search_path = [f"hydra.searchpath=[{quoted(f'file://{folder}')}]" for folder in folders]
    config: Any = OmegaConf.to_container(hydra.compose(base, [*search_path, *overrides]), resolve=False)
    for section in ("grid", "mc", "cluster"):
        if not isinstance(config[section], dict):
            raise SweepError(f"{section} is a section. Set one of its keys, as in mc.target_se=1e-4.")
    return dict(config)


def _leaves(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in section.items():
        key = f"{prefix}{name}"
        if isinstance(value, dict) and value and key not in (FREE_FORM, *RULE_KEYS):
            yield from _leaves(value, f"{key}.")
        else:
            yield key, value


def _known_keys(cluster_kind: str) -> list[str]:
    """The keys of the shipped files, which are the schema."""
    if cluster_kind not in group_options("cluster"):
        raise unknown("cluster.kind", cluster_kind, group_options("cluster"))
    base = defaults()
    base["cluster"] = yaml.safe_load((CONFIG_FOLDER / "cluster" / f"{cluster_kind}.yaml").read_text("utf-8"))
    return [name for name, _ in _leaves(base) if name != "defaults"]


def _is_argument(key: str) -> bool:
    """Whether it can be one of a family, which is checked against the function."""
    return key.startswith("grid.") and key not in ("grid.name", "grid.family")


def _is_data(key: str, value: Any, has_family: bool) -> bool:
    """Whether a keyword has `${` in a family's argument or in a table's rows, where it is only text."""
    is_rows = key in ("grid.alternatives", "grid.published") and isinstance(value, list)
    return (is_rows or (has_family and _is_argument(key))) and "${" in repr(value)


def _check_key(key: str, known: list[str], has_family: bool) -> None:
    if has_family and _is_argument(key):
        return
    if key not in (*known, "mc") and not (key.startswith(f"{FREE_FORM}.") and FREE_FORM in known):
        section = [
            name for name in known if name.split(".")[0] == key.split(".")[0] or name.endswith(f".{key}")
        ]
        raise unknown(
            "key", key, section or [*_GROUPS, *(name for name in known if not name.startswith("cluster."))]
        )


def _settle_cost(grid: dict[str, Any], typed: set[str]) -> None:
    """One spelling of the cost on the command line replaces the other in a file."""
    for key, other in _OTHER_COST.items():
        if key in typed and other not in typed and grid[key.removeprefix("grid.")] is not None:
            grid[other.removeprefix("grid.")] = None
