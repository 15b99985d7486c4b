"""The kernels against their baselines."""

import math
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import sweep
from benchmarks import baseline_pairs, baseline_policies, baseline_solves
from benchmarks.field_problems import random_problem
from benchmarks.measure import Line, command, paper_problem, python, require, seconds
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.policies import parse_policy
from sweep.methods.precision import Precision
from sweep.methods.registry import PAPER_POLICIES
from sweep.methods.simulations import PolicySimulation
from sweep.methods.workspace import Workspace
from sweep_kernels.arrays import Floats
from sweep_kernels.estimators.estimate import SAMPLES
from sweep_kernels.pairs.batches import Batches, growth_for
from sweep_kernels.pairs.lattice import finest_scale
from sweep_kernels.pairs.shares import solve_shares
from sweep_kernels.pairs.solve import AMONG_OTHERS
from sweep_kernels.single import ladder, model
from sweep_kernels.single.solve import solve


def _gain(variance: float, noise: float, cost: float) -> float:
    """V(0): the bound is exact against a known alternative."""
    return sweep.upper_bound(sweep.Problem([0, 0], [0, variance], noise, cost), "whittle").value


def short_solve(folder: Path) -> Iterator[Line]:
    kind = 1.0, 10.0, math.exp(-4)
    ours, exact = _gain(*kind), baseline_solves.numpy_quadrature(*kind)
    digits = -math.log10(max(abs(ours / exact - 1), 1e-16))
    # The coarsest grid that is accurate enough, and only as wide as the answer shows that it need be.
    spacings = (0.04 / 1.1**i for i in range(40))
    spacing = next(h for h in spacings if abs(baseline_solves.discrete_dp(*kind, h, 1.0) - ours) < 2e-5)
    theirs, mine = seconds(
        lambda: baseline_solves.discrete_dp(*kind, spacing, 1.0),
        lambda: [solve(model.shape(*kind), all_stages=False) for _ in range(200)],
    )
    ratio = theirs / (mine / 200)
    measured = (
        f"{ratio:,.0f}x ({theirs * 1e3:.0f} ms at step {spacing:.4f}, {mine / 200 * 1e6:.0f} us), "
        f"{digits:.0f} digits"
    )
    yield Line(
        "one solve, log c = -4, against DiscreteDP",
        measured,
        "1,000x, 8 digits",
        ratio >= 1000 and digits >= 8,
    )


def long_solve(folder: Path) -> Iterator[Line]:
    kind, answers = (1e10, 1e10, 1.0), []
    _gain(*kind)

    def with_its_tile() -> None:
        ladder._tile.cache_clear()
        answers.append(_gain(*kind))

    theirs, first, mine = seconds(
        lambda: answers.append(baseline_solves.numpy_quadrature(*kind)),
        with_its_tile,
        lambda: _gain(*kind),
        rounds=3,
    )
    require(math.isclose(*answers[:2], rel_tol=1e-9), "the long solve")
    script = (
        "import sweep, time; sweep.upper_bound(sweep.Problem([0, 0], [0, 1e10], 1e10, 1), 'whittle'); "
        "time.sleep(0.6)"
    )
    memory = python("-c", script, folder=folder).main_mb
    measured = (
        f"{theirs / first:.0f}x ({theirs:.1f} s, {first:.2f} s), then {mine * 1e3:.1f} ms each; whole "
        f"process {memory:.0f} MB"
    )
    yield Line(
        "one solve, 39,893 stages, against NumPy",
        measured,
        "30x after the first, 200 MB",
        theirs / mine >= 30 and memory < 200,
    )


def pair_solve(folder: Path) -> Iterator[Line]:
    ratios, times = [], []
    for seed, cost in enumerate((3e-2, 3e-3, 3e-4, 3e-5)):
        first, second = (
            Batches.of(kind, growth_for(kind, AMONG_OTHERS.stages))
            for kind in model.kinds(random_problem(2, cost, seed))
        )
        spacing = max(finest_scale(first)[0], finest_scale(second)[0]) / AMONG_OTHERS.points
        plain = partial(baseline_pairs.solve_shares, first, second, spacing)
        ours = partial(solve_shares, first, second, spacing, alone=False)
        require(np.allclose(plain(), ours().values, rtol=0, atol=1e-11), "the pair solve")
        theirs, mine = seconds(plain, ours, rounds=3)
        ratios.append(theirs / mine)
        times.append(mine)
    mean = statistics.geometric_mean(ratios)
    measured = f"{mean:.0f}x, worst {min(ratios):.0f}x ({statistics.mean(times) * 1e3:.0f} ms)"
    yield Line("one pair solve, against NumPy", measured, "30x", mean >= 30)


def time_to_precision(folder: Path) -> Iterator[Line]:
    """The time to any standard error is in proportion to variance times the time of a replication."""
    ratios, rng = {}, np.random.default_rng(0)
    for k, log_c in ((3, -3), (3, -4), (15, -3)):
        for name in PAPER_POLICIES:
            count = 100_000 if k == 3 else 20_000
            rules = [baseline_policies.RULES[rule] for rule in name.split("/")]
            plain = partial(baseline_policies.simulate, k, math.exp(log_c), *rules, count, rng)
            ours = partial(sweep.evaluate, paper_problem(k, log_c), name, replications=count)
            rewards, found = plain(), ours()
            error = rewards.std() / math.sqrt(count)
            require(
                abs(rewards.mean() - found.value) < 4.5 * math.hypot(error, found.se), f"{name} at k = {k}"
            )
            theirs, mine = seconds(plain, ours, rounds=3)
            ratios[f"{name} at ({k}, {log_c})"] = theirs * error**2 / (mine * found.se**2)
    mean, worst = statistics.geometric_mean(ratios.values()), min(ratios, key=ratios.__getitem__)
    measured = f"{mean:.0f}x, worst {ratios[worst]:.0f}x ({worst})"
    yield Line(
        "time to a standard error, against a plain loop",
        measured,
        "50x, worst 5x",
        mean >= 50 and ratios[worst] >= 5,
    )


def _blocks(problem: sweep.Problem, policy: str, count: int) -> tuple["partial[Floats]", float]:
    """A function that simulates with the plain estimator, and the samples that it takes."""
    computation = PolicySimulation(parse_policy(policy), Precision.checked(0, "plain", None, None))
    block = partial(computation.run, Workspace.solved_here(EncodedProblem.of(problem), computation), 0, count)
    return block, count * block()[1 + SAMPLES]


def one_sample(folder: Path) -> Iterator[Line]:
    block, samples = _blocks(paper_problem(3, -3), "kg1/kg_star", 200_000)
    rng, buffer = np.random.default_rng(0), np.zeros(1_000_000)
    normal, mine = seconds(lambda: rng.standard_normal(out=buffer), block, rounds=51)
    normal, mine = normal / len(buffer), mine / samples
    measured = f"{mine / normal:.1f}x ({mine * 1e9:.0f} ns, {normal * 1e9:.1f} ns)"
    yield Line("one simulated sample, against one NumPy normal", measured, "at most 5x", mine <= 5 * normal)


def _unlike(k: int) -> sweep.Problem:
    rng = np.random.default_rng(k)
    return sweep.Problem(
        rng.normal(0, 0.3, k), rng.uniform(0.5, 2, k), rng.uniform(5, 15, k), rng.uniform(0.01, 0.05, k)
    )


def many_alternatives(folder: Path) -> Iterator[Line]:
    def bounds(problem: sweep.Problem) -> list[float]:
        return [sweep.upper_bound(problem, name).value for name in ("lagrangian", "whittle")]

    problem = _unlike(10_000)
    few, many = seconds(partial(bounds, _unlike(1000)), partial(bounds, problem))
    columns = problem.prior_mean, problem.prior_variance, problem.sampling_variance, problem.cost
    header = "prior_mean,prior_variance,sampling_variance,cost"
    np.savetxt(folder / "many.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    from distributed import Client, LocalCluster, get_task_stream

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        with get_task_stream(client) as stream:
            overrides = "bounds=[lagrangian,whittle]", "policies=[]", "plots=false", f"out={folder / 'many'}"
            swept = sweep.run(f"grid.alternatives={folder / 'many.csv'}", *overrides, client=client)
        workers = [task["worker"] for task in stream.data if str(task["key"]).startswith("solve")]
    require(swept.upper_bound.values.ravel().tolist() == bounds(problem), "bounds on a cluster")
    measured = (
        f"{many / few:.1f}x ({many:.2f} s, {few:.2f} s); {len(workers)} tasks of solves on "
        f"{len(set(workers))} workers"
    )
    yield Line(
        "bounds, 10,000 unlike alternatives against 1,000",
        measured,
        "at most 12x",
        many <= 12 * few and len(set(workers)) == 2,
    )


def lookahead_decision(folder: Path) -> Iterator[Line]:
    for label, make in (("like", partial(paper_problem, log_c=-3)), ("unlike", _unlike)):
        (few, few_samples), (many, many_samples) = (_blocks(make(k), "lookahead", 500) for k in (100, 1000))
        small, large = np.divide(seconds(few, many), [few_samples, many_samples])
        measured = f"{large / small:.1f}x ({large * 1e6:.1f} us, {small * 1e6:.1f} us)"
        yield Line(
            f"lookahead decision, k = 1,000 against 100, {label}",
            measured,
            "at most 12x",
            large <= 12 * small,
        )


def exact_optimum(folder: Path) -> Iterator[Line]:
    import xarray as xr

    run = command(
        "grid.k=3",
        "grid.log_c=-4",
        "optimal=true",
        "policies=[]",
        "bounds=[]",
        "plots=false",
        "out=optimum",
        folder=folder,
    )
    found = xr.open_zarr(folder / "optimum" / "results.zarr").optimal.values.item()
    require(abs(found - 0.32398) < 1e-4, "the optimum, against tests/data/optimal.csv")
    measured = f"{run.seconds:.0f} s, {run.total_mb:,.0f} MB in all"
    yield Line(
        "exact optimum, k = 3, log c = -4", measured, "60 s, 2 GB", run.seconds < 60 and run.total_mb < 2000
    )
