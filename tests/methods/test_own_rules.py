"""Users' own sampling rules, stopping rules and policies."""

import random
from pathlib import Path

import numba
import numpy as np
import pytest

import sweep
from tests import plain
from tests.common import UNLIKE, assert_same_bits, computed, paper_problem

RULES = '''
import numba
import numpy as np
from tuning import LIMIT

def _widest(posterior):
    return np.argmax(posterior.variance)

def widest(posterior):
    """The same as equal allocation, for like alternatives."""
    return _widest(posterior)

@numba.njit(cache=True)
def _taken(posterior):
    return posterior.samples.sum()

def enough(posterior, extra=0):
    return _taken(posterior) >= LIMIT + extra

def coin(posterior):
    if np.random.random() < 0.3:
        return None
    return np.random.randint(len(posterior.mean))
'''
SWEEP = [
    "rules=mine/rules.py",
    "policies=[widest/kg_star,equal/kg_star,kg1/enough,coin]",
    "grid.k=[2,3]",
    "grid.log_c=-3",
]
SWEEP += ["bounds=[whittle]", "mc.replications=600", "plots=false"]


def test_rules_in_a_file_run_beside_ours_and_an_edit_recomputes_only_what_it_touches(run, capsys):
    Path("mine").mkdir()
    Path("mine/rules.py").write_text(RULES)
    Path("mine/tuning.py").write_text("LIMIT = 3\n")
    results = run(*SWEEP)
    assert "plain Python" not in capsys.readouterr().err
    assert_same_bits(
        *(results.value.sel(policy=f"{name}/kg_star", drop=True) for name in ("widest", "equal"))
    )
    assert (results.samples.sel(policy="kg1/enough") == 3).all()
    assert_same_bits(run(*SWEEP, "out=again"), results)
    for name, content, units in (
        ("rules", RULES.replace("The same as", "Like") + "# a comment\ndef other(p):\n    return 0\n", 0),
        ("rules", RULES.replace("argmax(posterior.variance)", "argmax(posterior.mean)"), 2),
        ("tuning", "LIMIT = 4\n", 2),
    ):
        capsys.readouterr()
        Path(f"mine/{name}.py").write_text(content)
        results = run(*SWEEP)
        assert computed(capsys.readouterr().err)[0] == units
    assert (results.samples.sel(policy="kg1/enough") == 4).all()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def mine(p):\n    return (", r"r\.py: SyntaxError"),
        ("\nimport nothing_here", r"r\.py, line 2: ModuleNotFoundError"),
        ("def mine(a, b): ...", "must take one argument"),
        ("def mien(p): ...", "Did you mean 'mien'"),
        ("def mine(p): ...\ndef lookahead(p): ...", "more than one rule is called 'lookahead'"),
    ],
)
def test_faults_in_the_file_show_before_a_cluster_starts(source, message):
    Path("r.py").write_text(source)
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run("+grid=fig2", "rules=r.py", "policies=[mine,lookahead]")


def test_plain_python_meets_the_same_random_numbers_as_ours():
    def sampling(posterior):
        return int(plain.kg1(posterior).argmax())

    def stopping(posterior):
        return plain.kg_star(posterior).max() <= 0

    assert sweep.evaluate(UNLIKE, (sampling, stopping), replications=64) == sweep.evaluate(
        UNLIKE, "kg1/kg_star", replications=64
    )


def test_a_jitted_rule_sees_true_means():
    @numba.njit
    def until_ahead(posterior):
        return 0 if posterior.mean[0] < 100.1 and posterior.samples[0] < 1 else None

    assert sweep.evaluate(sweep.Problem([100, 100], 1, 10, 0.05), until_ahead).samples == 1
    assert sweep.evaluate(sweep.Problem([101, 100], 1, 10, 0.05), until_ahead).samples == 0


SAMPLES_WANTED = 1


def _wanted():
    return SAMPLES_WANTED


def test_a_changed_global_is_seen_by_a_compiled_helper(monkeypatch, caplog):
    def rule(posterior):
        return 0 if posterior.samples[0] < _wanted() else None

    caplog.set_level("INFO", "sweep")
    assert sweep.evaluate(UNLIKE, rule, replications=10).samples == 1
    monkeypatch.setitem(globals(), "SAMPLES_WANTED", 2)
    assert sweep.evaluate(UNLIKE, rule, replications=10).samples == 2
    assert "plain Python" not in caplog.text


def test_random_python_rules_repeat_and_leave_the_callers_generator_alone():
    def wander(posterior):
        assert posterior._fields == ("mean", "variance", "sampling_variance", "cost", "samples")
        return random.choice([0, 1, None])

    before = random.getstate()
    first, second = (sweep.evaluate(paper_problem(2, -3), wander, replications=100) for _ in range(2))
    assert (first, random.getstate()) == (second, before)


def raises(posterior):
    if posterior.samples.sum() == 2:
        raise ValueError("two is too many")
    return 0


def writes(posterior):
    posterior.mean[0] = 5


def too_far(posterior):
    return 0 if posterior.mean[9] > 0 else 1


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (
            raises,
            r"policy raises raised ValueError: two is too many \(test_own_rules.py, line "
            r"\d+\).*samples=\[2 0 0 0\]",
        ),
        (writes, "read-only"),
        (too_far, "IndexError"),
        (lambda p: -1, "returned -1; return a whole number from 0 to 3, or None"),
        (lambda p: 0.5, "returned 0.5"),
        (lambda p: 2, "alternative 2, which is known"),
        (lambda p: 0, "had not stopped after 100,000 samples.*State: mean="),
        ((lambda p: None, "eoc"), "returned None"),
        (("kg1", lambda p: np.argmax(p.mean)), "a stopping rule returns True"),
    ],
)
def test_a_broken_policy_is_named_with_its_state(policy, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.evaluate(UNLIKE, policy, replications=10)
