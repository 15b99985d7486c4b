"""The checked settings of one command."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep import limits
from sweep.config.cluster import check_cluster
from sweep.config.grid import Grid, build_grid, find_file
from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.methods import registry
from sweep.methods.policies import MOST_BUDGET, PolicySpec, parse_policy, parse_sampling_rule
from sweep.methods.precision import Precision
from sweep.methods.rule_files import load_rule_files
from sweep.system import waits

# Raw data often has many alternatives, which makes policies slow, and its advice needs only the best policy.
_BEATEN_PRECISION_FOR_SAMPLES = 0.01


@dataclass(frozen=True)
class Settings:
    """Everything that a sweep needs. `config` is the resolved config, kept for the record."""

    grid: Grid
    bounds: tuple[str, ...]
    policies: tuple[PolicySpec, ...]
    budgets: tuple[int, ...]
    budget_rules: tuple[PolicySpec, ...]
    pair_solves: int
    optimal: bool
    precision: Precision
    out: Path
    plots: bool
    dry_run: bool
    cluster: dict[str, Any]
    config: dict[str, Any]


def build_settings(config: Mapping[str, Any], bases: Sequence[Path]) -> Settings:
    """Check a composed config. Whatever is wrong is found here, before a cluster starts."""
    grid = build_grid(config["grid"], bases)
    bounds = _names("bounds", config["bounds"])
    for name in bounds:
        registry.bound(name)
    own = load_rule_files([find_file(name, bases) for name in _names("rules", config["rules"] or [])])
    policies = tuple(parse_policy(name, own) for name in _names("policies", config["policies"]))
    precision = _precision(config)
    given = config["budgets"] if isinstance(config["budgets"], list) else [config["budgets"]]
    budgets = tuple(sorted({checks.whole("budgets", budget, 0, MOST_BUDGET) for budget in given}))
    rules = tuple(parse_sampling_rule(name, own) for name in _names("budget_rules", config["budget_rules"]))
    if policies or any(registry.bound(name).kind == "simulated" for name in bounds):
        precision.check_reachable(math.sqrt(grid.extreme("prior_variance")[1].max()))
    if isinstance(config["out"], list | dict | bool) or config["out"] == "":
        raise SweepError(f"out must be the path of a folder, not {config['out']!r}.")
    out = Path("outputs", grid.name) if config["out"] is None else local_path(str(config["out"]), "out")
    flags = {name: checks.flag(name, config[name]) for name in ("optimal", "plots", "dry_run")}
    if math.prod(grid.shape) * (len(policies) + len(budgets) * len(rules)) > 12 * limits.POINTS:
        raise SweepError("the grid has too many points for this many policies. Split it into several sweeps.")
    if not flags["dry_run"]:
        waits.prepare_for_kernels()
    cluster = check_cluster(config["cluster"])
    return Settings(
        grid,
        bounds,
        policies,
        budgets if rules else (),
        rules if budgets else (),
        pair_solves=checks.whole("pair_solves", config["pair_solves"], 0, limits.PAIR_SOLVES),
        precision=precision,
        out=out,
        cluster=cluster,
        config={**config, "out": str(out)},
        **flags,
    )


def _precision(config: Mapping[str, Any]) -> Precision:
    mc = dict(config["mc"])
    if mc["beaten_precision"] is None and config["grid"]["samples"]:
        mc["beaten_precision"] = _BEATEN_PRECISION_FOR_SAMPLES
    if mc["beaten_precision"] == 0:
        mc["beaten_precision"] = None
    return Precision.checked(config["seed"], prefix="mc.", **mc)


def _names(key: str, value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    if not all(isinstance(name, str) for name in names):
        raise SweepError(f"{key} must be a list of names, or [] for none, not {value!r}.")
    return tuple(dict.fromkeys(names))
