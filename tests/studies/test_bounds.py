"""Pair solves, regret and the dual's pilot, in sweeps."""

import csv

import numpy as np
from distributed import Client, get_task_stream

import sweep
from tests.common import paper_problem, recorded_keys

PAIRWISE = "bounds=[pairwise]", "policies=[]", "plots=false", "out=out"


def test_each_pair_is_one_task_for_all_points_and_later_runs(shared_cluster):
    def pair_tasks(*overrides):
        with Client(shared_cluster.address) as client, get_task_stream(client) as stream:
            results = sweep.run(*PAIRWISE, *overrides, client=client)
        return sum(str(task["key"]).startswith("pair-") for task in stream.data), results

    tasks, results = pair_tasks("grid.k=[2,3,5]", "grid.log_c=[-3.5,-3]", "grid.delta=[0,0.1]")
    assert tasks == 4  # for each cost, one for k = 2 and one for the rest
    assert results.ub.sel(k=5, delta=0.1)[1] == sweep.upper_bound(paper_problem(5, -3, 0.1), "pairwise").value
    assert pair_tasks("grid.k=[2,9]", "grid.log_c=-3", "grid.delta=0.05", "pair_solves=7")[0] == 0
    assert len(recorded_keys("out")) == len(set(recorded_keys("out")))


def test_the_optimum_of_two_at_a_long_horizon(run):
    results = run(*PAIRWISE, "grid.k=2", "grid.log_c=-8", "optimal=true", "policies=[farsighted]").squeeze()
    found = sweep.optimal_value(paper_problem(2, -8))
    assert (results.optimal, results.optimal_error) == (found.value, found.error)
    assert results.lb - 3 * results.lb_se < found.value <= results.ub <= found.value + found.error
    assert found.error < 1e-3 * results.regret


def test_regret_and_excess_regret(run):
    results = run("grid.k=[1,3]", "grid.log_c=-3", "policies=[kg1/eoc,farsighted]", "plots=false", "out=out")
    simple = results.upper_bound.sel(bound="simple", drop=True)
    np.testing.assert_array_equal(results.regret, simple - results.value)
    np.testing.assert_allclose(results.regret, results.opportunity_cost + results.samples * results.c)
    three = results.sel(k=3).squeeze()
    assert three.excess_regret == three.gap / (simple.sel(k=3).item() - three.ub)
    np.testing.assert_allclose(three.excess_regret_se, three.gap_se * three.excess_regret / three.gap, 0.02)
    assert results.excess_regret.sel(k=1) == 0
    with open("out/summary.csv", encoding="utf-8-sig") as file:  # noqa: PTH123
        header, _, row = csv.reader(file)
    assert header[-3:] == ["regret(farsighted)", "excess_regret", "excess_regret_se"]
    assert float(row[-2]) == three.excess_regret


def test_dual_takes_a_few_draws_on_long_runs_unless_more_are_stored(run):
    grid = "grid.k=3", "grid.log_c=-6", "bounds=[dual]", "policies=[]", "plots=false", "mc.target_se=1e-3"
    pilot = run(*grid, "out=pilot").squeeze()
    assert pilot.ub == sweep.upper_bound(paper_problem(3, -6), "dual", replications=24).value
    whole = run(*grid, "out=whole", "mc.replications=256")
    assert run(*grid, "out=whole").ub.item() == whole.ub.item() != pilot.ub
    assert len(recorded_keys("whole")) == 1
