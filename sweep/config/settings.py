"""The checked settings of one command."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sweep import errors, limits
from sweep.config.cluster import check_cluster
from sweep.config.compose import defaults
from sweep.config.keywords import as_text
from sweep.config.suitable import Wanted, suitable
from sweep.disk.paths import find_file, local_path
from sweep.errors import SweepError
from sweep.families import build_grid
from sweep.families.grid import Grid
from sweep.inputs import checks
from sweep.methods import registry
from sweep.methods.bounds import bound_computation
from sweep.methods.computations import LatticeOptimum
from sweep.methods.formulas import Formula, parse_measures
from sweep.methods.measures import checked_levels
from sweep.methods.policies import OwnRules, PolicySpec, labelled_entries, parse_policies
from sweep.methods.precision import Precision
from sweep.methods.rules import Named
from sweep.methods.simulations import PolicySimulation
from sweep.methods.suitability import check_bound_suits, check_budget, check_can_be_weighted, check_suits
from sweep.methods.watching import NOT_KEPT
from sweep.system import waits
from sweep.usercode.files import load_file
from sweep.usercode.own_function import OwnFunction, name_of

log = logging.getLogger(__name__)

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
    measures: tuple[Formula, ...]
    baselines: dict[str, int]  # the places of those that were named, by their dimension
    quantiles: tuple[float, ...]
    pcs_levels: tuple[float, ...]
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
    if grid.has_truths:
        config = _for_truths(config)
    bounds = _names("bounds", config["bounds"])
    for name in bounds:
        registry.bound(name)
    own = _own_rules(config["rules"], bases)
    joining = _with_files(config["add_rules"], own, bases)
    measures = parse_measures(_with_files(config["measures"] or [], own, bases), own)
    to_policies, to_rules = (joining, []) if config["budgets"] == [] else ([], joining)
    policies = parse_policies("policies", [*_listed(config["policies"]), *to_policies], own)
    precision = _precision(config, grid)
    given = _listed(config["budgets"])
    budgets = tuple(sorted({checks.whole("budgets", budget, 0, limits.BUDGET) for budget in given}))
    rules = parse_policies(
        "budget_rules", [*_listed(config["budget_rules"]), *to_rules], own, at_budgets=True
    )
    rules = rules if budgets else ()
    _check_own_code(
        [*(own for spec in (*policies, *rules) for own in spec.own), *(m.function for m in measures)]
    )
    limit = precision.max_samples if grid.has_truths else None
    wanted = {
        "bounds": Wanted(bounds, check_bound_suits),
        "policies": Wanted(policies, partial(check_suits, budget=limit)),
        "budget_rules": Wanted(rules, partial(check_suits, budget=max(budgets, default=None))),
        "budgets": Wanted(budgets[:-1] if rules else (), partial(check_budget, rules)),
    }
    if precision.rare_errors:
        wanted = {"mc.rare_errors": Wanted([True], lambda _, each: check_can_be_weighted(each))} | wanted
    kept = suitable(grid, config, wanted)
    bounds, policies, rules = kept["bounds"], kept["policies"], kept["budget_rules"]
    _check_beta_solves(grid, bounds, policies, precision, config["optimal"] is True)
    if policies or any(registry.bound(name).kind == "simulated" for name in bounds):
        precision.check_reachable(grid.scale)
    if isinstance(config["out"], list | dict | bool) or config["out"] == "":
        raise SweepError(f"out must be the path of a folder, not {config['out']!r}.")
    out = Path("outputs", grid.name) if config["out"] is None else local_path(str(config["out"]), "out")
    flags = {name: checks.flag(name, config[name]) for name in ("optimal", "dry_run")}
    flags["plots"] = config["plots"] == "all" or checks.flag("plots", config["plots"])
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
        rules,
        measures,
        _baselines(config["baseline"], {"policy": policies, "rule": rules}, own),
        _levels("quantiles", config),
        _levels("pcs_levels", config),
        pair_solves=checks.whole("pair_solves", config["pair_solves"], 0, limits.PAIR_SOLVES),
        precision=precision,
        out=out,
        cluster=cluster,
        config=as_text({**config, "out": str(out)}),
        **flags,
    )


def _for_truths(config: Mapping[str, Any]) -> dict[str, Any]:
    """The default bounds and policies are those for problems, and are left out."""
    usual = defaults()
    config = {
        key: [] if key in ("bounds", "policies") and each == usual[key] else each
        for key, each in config.items()
    }
    if config["bounds"] or config["optimal"]:
        raise SweepError(
            "bounds and the optimum need a prior that the true means are drawn from, and this family gives a "
            "Truth. Leave them out: characteristic_time is the limit to compare with. Or return a Problem."
        )
    if not config["policies"] and config["budgets"] == [] and not config["grid"].get("published"):
        log.warning("no rule is run. Give budgets=100,200, or policies such as 'track/chernoff(risk=0.01)'.")
    return config


def _check_beta_solves(
    grid: Grid, bounds: Sequence[str], policies: Sequence[PolicySpec], precision: Precision, optimal: bool
) -> None:
    """Their limit depends on whether only the first stages are read."""
    if grid.has_truths or not any(example.priors for _, example in grid.examples()):
        return
    computations = [bound_computation(name, 0, 0) for name in bounds]
    computations += [PolicySimulation(spec, precision) for spec in policies]
    stages = [each.reads_all_stages for each in computations if each.reads_solves]
    for index, problem in grid.points_to_check():
        try:
            is_searched = optimal and not problem.is_void and LatticeOptimum.may_reach(problem)
            if is_searched or (not problem.is_void and (stages or grid.standards)):
                problem.check_solvable(all_stages=is_searched or any(stages))
        except SweepError as error:
            raise SweepError(f"at {grid.describe(index)}, {error}") from None


def _precision(config: Mapping[str, Any], grid: Grid) -> Precision:
    mc = dict(config["mc"])
    if mc["beaten_precision"] is None and grid.samples:
        mc["beaten_precision"] = _BEATEN_PRECISION_FOR_SAMPLES
    if mc["beaten_precision"] == 0:
        mc["beaten_precision"] = None
    return Precision.checked(config["seed"], prefix="mc.", **mc)


def _own_rules(given: Any, bases: Sequence[Path]) -> dict[str, list[Named]]:
    """The setting `rules`: files, functions, or a mapping from names to functions."""
    found: dict[str, list[Named]] = {}
    entries = given if isinstance(given, list) else [] if given is None else [given]
    for entry in (each for place, each in enumerate(entries) if each not in entries[:place]):
        if isinstance(entry, str):
            file = load_file(find_file(entry, bases), "rules")
            named = {name: Named(function, file) for name, function in file.functions().items()}
        elif callable(entry):
            named = {name_of(entry): Named(entry)}
        elif isinstance(entry, Mapping) and all(map(callable, entry.values())):
            named = {name: Named(function) for name, function in entry.items()}
        else:
            raise SweepError(
                f"rules must be a list of names of Python files, or of functions, not {given!r:.200}."
            )
        for name, rule in named.items():
            found.setdefault(name, []).append(rule)
    return found


def _with_files(given: Any, own: dict[str, list[Named]], bases: Sequence[Path]) -> list[Any]:
    """A list of rules or measures. One may come with its file, which adds that one function to `own`."""

    def named(entry: Any) -> Any:
        if isinstance(entry, Mapping):
            return {label: named(each) for label, each in entry.items()}
        if isinstance(entry, str) and ".py:" in entry:
            path, _, entry = entry.partition(".py:")
            name, found = re.split(r"[(/]", entry)[0], _own_rules(f"{path}.py", bases)
            if name not in found:
                raise errors.unknown(f"function in {path}.py:", name, found)
            own[name] = found[name]
        return entry

    return list(map(named, _listed(given)))


def _baselines(given: Any, specs: Mapping[str, Sequence[PolicySpec]], own: OwnRules) -> dict[str, int]:
    """One, or a policy and a rule. Each is a label, or what was given for it."""
    found: dict[str, int] = {}
    for _, entry in labelled_entries([] if given is None else given):
        places = {
            key: at for key, each in specs.items() if (at := _place_of(entry, each, own, key)) is not None
        }
        if not places:
            raise errors.unknown(
                "baseline", as_text(entry), [each.name for some in specs.values() for each in some]
            )
        if found.keys() & places.keys():
            raise SweepError("baseline takes one policy, one rule at budgets, or one of each.")
        found |= places
    return found


def _place_of(entry: Any, specs: Sequence[PolicySpec], own: OwnRules, dimension: str) -> int | None:
    with suppress(ValueError):
        return [each.name for each in specs].index(entry)
    with suppress(ValueError):
        (wanted,) = parse_policies("baseline", [entry], own, at_budgets=dimension == "rule")
        return [each.identity() for each in specs].index(wanted.identity())
    return None


def _levels(key: str, config: Mapping[str, Any]) -> tuple[float, ...]:
    return tuple(np.unique(checked_levels(key, config[key] or [])).tolist())


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _check_own_code(functions: Sequence[OwnFunction]) -> None:
    """Pack it for the workers now, so that they get what the keys were made from."""
    for own in functions:
        own.pack()
    for title, unseen in dict.fromkeys((own.title, own.unseen) for own in functions if own.unseen):
        log.warning(
            "a change in %s cannot be tracked, and %s reads that as it runs. %s Read it once, "
            "into plain data outside the function.",
            errors.listed(sorted(unseen)),
            title,
            NOT_KEPT,
        )


def _names(key: str, value: Any) -> tuple[str, ...]:
    names = _listed(value)
    if not all(isinstance(name, str) for name in names):
        raise SweepError(f"{key} must be a list of names, or [] for none, not {value!r}.")
    return tuple(dict.fromkeys(names))
