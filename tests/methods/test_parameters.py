"""Rules with parameters: how they are written, labelled, checked and compiled."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core import event

import sweep
from sweep.methods.rule_text import call_text, parse_call
from tests.common import UNLIKE, assert_same_bits, computed, paper_problem

RULES = """
import numpy as np

def ucb(posterior, beta=2.0, *, times=1, mode="plain"):
    return np.argmax(posterior.mean + times * beta * np.sqrt(posterior.variance))

def enough(posterior, beta):
    return posterior.samples.sum() >= beta
"""
GRID = "grid.k=3", "grid.c=0.05", "bounds=[]", "mc.replications=200", "plots=false", "rules=mine.py"


@pytest.fixture(autouse=True)
def _rule_file(_empty_folder):
    Path("mine.py").write_text(RULES)


@pytest.mark.parametrize(
    ("typed", "labels"),
    [
        ("[ucb(beta=[1,2])/kg_star]", ["ucb(beta=1)/kg_star", "ucb(beta=2)/kg_star"]),
        ("top_two(beta=0.7)/eoc,farsighted", ["top_two(beta=0.7)/eoc", "farsighted"]),
        ("['top_two( 0.70 )/eoc', ucb/enough(3)]", ["top_two(beta=0.7)/eoc", "ucb/enough(beta=3)"]),
        ("[ucb(mode=bold, beta=-1e-3)/eoc]", ["ucb(beta=-0.001, mode=bold)/eoc"]),
        ("ucb(times=range(1,3),mode='a/b')/eoc", [f"ucb(times={n}, mode='a/b')/eoc" for n in (1, 2)]),
        ("{mine: 'ucb(beta=[1,2],times=3)/eoc'}", ["mine(beta=1)", "mine(beta=2)"]),
    ],
)
def test_they_are_read_as_typed(typed, labels):
    assert sweep.run(*GRID, f"policies={typed}", "dry_run=true").policy.values.tolist() == labels


def test_yaml_may_cut_a_rule_at_its_comma():
    Path("g.yaml").write_text("grid: {k: 2}\npolicies: [ucb(beta=1, times=2)/eoc, farsighted]")
    found = sweep.run("+grid=g.yaml", *GRID, "dry_run=true")
    assert found.policy.values.tolist() == ["ucb(beta=1, times=2)/eoc", "farsighted"]


@given(st.one_of(st.floats(allow_nan=False, allow_infinity=False), st.integers(), st.booleans()))
def test_a_label_reads_back_as_its_value(value):
    assert repr(parse_call(call_text("rule", {"a": value})).keywords["a"]) == repr(value)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("ucb(bta=1)/eoc", "parameter of the rule 'ucb'.*Did you mean 'beta'"),
        ("ucb/enough", "'enough' must take one argument.*'beta' has none"),
        ("ucb(1,2,3,4)/eoc", "too many values"),
        ("ucb(beta=[])/eoc", "must give 1 to"),
        ("kg1(beta=1)/eoc", "has no parameters"),
        ("top_two(beta=1.5)/eoc", "beta of the rule 'top_two' must be from 0 to 1, not 1.5"),
        ("top_two(beta=high)/eoc", "must be a number"),
        ("ucb(beta=open('ran','w'))/eoc", "cannot read the rule"),
        ("ucb(beta=1+1)/eoc", "Formulas are not worked out"),
        ("ucb(beta=1/eoc", "cannot read the rule"),
    ],
)
def test_bad_ones_are_named_and_never_run(policy, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(*GRID, policies=[policy])
    assert not Path("ran").exists()
    assert not Path("outputs").exists()


def test_coordinates_numbers_and_keys(run, capsys):
    policies = (
        "policies=[ucb(beta=[0.5,2])/enough(4),ucb/enough(4),top_two(beta=0.5)/eoc,top_two/eoc,kg1/eoc]"
    )
    results = run(*GRID, policies).squeeze()
    np.testing.assert_array_equal(results.policy_beta, [0.5, 2, 2, 0.5, 0.5, np.nan])
    np.testing.assert_array_equal(results.policy_stopping_beta[:4], [4, 4, 4, np.nan])
    assert results.value[0] != results.value[1] == results.value[2]
    assert results.value[3] == results.value[4]
    assert (results.samples[:3] == 4).all()
    capsys.readouterr()
    more = run(*GRID, "policies={a: 'ucb(beta=[0.5,3])/enough(4)'}").squeeze()
    assert computed(capsys.readouterr().err)[0] == 1
    assert_same_bits(more.value[0].variable, results.value[0].variable)


def test_ten_values_compile_once():
    def first_of(posterior, count):
        return 1 if posterior.samples[1] < count else None

    assert sweep.evaluate(UNLIKE, partial(first_of, count=0), replications=2).samples == 0
    with event.install_recorder("numba:compile") as compiles:
        taken = [
            sweep.evaluate(UNLIKE, partial(first_of, count=n), replications=2).samples for n in range(10)
        ]
    assert (taken, compiles.buffer) == (list(range(10)), [])


def test_top_two_samples_its_leader_with_the_chance_beta():
    problem = sweep.Problem([0, 1000], 1, 1, [1, 2])
    for beta in 0, 0.7, 1:
        found = sweep.evaluate(
            problem, f"top_two(beta={beta})/budget_10", replications=2000, estimator="plain"
        )
        assert 1000 - found.value == pytest.approx(10 + 10 * beta, abs=0.12)


def test_a_budget_is_filled_in_and_a_list_in_a_partial_stays_whole():
    def half(posterior, budget, order):
        return order[int(2 * posterior.samples.sum() >= budget)]

    rule, problem = partial(half, order=[1, 0]), sweep.Problem([0, 0], 1e-12, 1, [1, 10])
    assert sweep.evaluate(problem, (rule, "budget_6"), replications=2).value == pytest.approx(-33)
    with pytest.raises(sweep.SweepError, match="'half' needs a budget"):
        sweep.evaluate(problem, (rule, "eoc"))
    with pytest.raises(sweep.SweepError, match="is 2 policies"):
        sweep.evaluate(paper_problem(2, -3), "top_two(beta=[0.1,0.2])/eoc")


def test_two_rules_cannot_share_a_label():
    with pytest.raises(sweep.SweepError, match="two different rules in policies have the label '<lambda>'"):
        sweep.run(*GRID, policies=[lambda p: None, lambda p: 0])
    named = sweep.run(*GRID, policies={"none": lambda p: None, "first": lambda p: 0}, dry_run=True)
    assert named.policy.values.tolist() == ["none", "first"]
