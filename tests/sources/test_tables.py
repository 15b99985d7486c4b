"""Replaying a table of runs."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sweep
from sweep import limits
from sweep.methods.encoded_truth import EncodedTruth
from sweep.report.figures.truths import shares_panel
from sweep.report.figures.view import View
from tests.common import assert_clear_error, command, recorded_keys
from tests.sources.drawn import samples_of

RNG = np.random.default_rng(0)
RUNS = (RNG.exponential(size=(400, 1)) + RNG.exponential(size=(400, 4)) * [1.3, 1, 0.9, 0.5]).round(9)
FRAME = pd.DataFrame(RUNS, columns=["ash", "elm", "fir", "oak"])


def plain_ocba(budget, paired, replace, count=20_000):
    """The share of the replications that select the best."""
    rng, shape = np.random.default_rng(1), (count, 1 if paired else 4, budget)
    rows = rng.integers(400, size=shape) if replace else rng.random((*shape[:2], 400)).argsort()[..., :budget]
    ahead, counts = RUNS[rows, np.arange(4)[:, None]], np.full((count, 4), 5)
    for taken in range(20, budget + 1):
        is_seen = np.arange(budget) < counts[..., None]
        mean, noise = ahead.mean(axis=2, where=is_seen), ahead.var(axis=2, ddof=1, where=is_seen)
        leads = np.arange(4) == mean.argmax(axis=1)[:, None]
        shares = noise / np.where(leads, np.inf, mean.max(axis=1, keepdims=True) - mean) ** 2
        shares += leads * np.sqrt(noise * (shares**2 / noise).sum(axis=1, keepdims=True))
        behind = (taken + 1) * shares / shares.sum(axis=1, keepdims=True) - counts
        counts[range(count), behind.argmax(axis=1)] += 1
    return leads[:, RUNS.mean(axis=0).argmax()].mean()


@pytest.mark.parametrize(("paired", "replace"), [(False, True), (True, True), (True, False)])
def test_it_agrees_with_a_plain_replay(paired, replace):
    truth = sweep.Truth.from_samples(RUNS, paired=paired, replace=replace)
    found = sweep.evaluate_budgets(truth, "ocba", 36, replications=100_000)
    assert found.pcs[0] == pytest.approx(plain_ocba(36, paired, replace), abs=0.014)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("replace", [False, True])
def test_equal_agrees_with_enumeration(paired, replace):
    runs = np.array([[3, 0], [0, 2], [1, 1], [5, 2], [0, 1], [1, 3]])
    picks = itertools.product(range(6), repeat=3) if replace else itertools.combinations(range(6), 3)
    ours, theirs = runs[np.array(list(picks))].sum(axis=1).T
    leads = ours - theirs if paired else np.subtract.outer(ours, theirs)
    truth = sweep.Truth.from_samples(runs, paired=paired, replace=replace, pilot=2)
    found = sweep.evaluate_budgets(truth, "equal", 6, replications=400_000)
    assert found.pcs[0] == pytest.approx(np.mean(np.sign(leads) + 1) / 2, abs=4 * found.pcs_se[0])


@given(st.integers(1, 300), st.integers(1, 40))
def test_each_pass_without_replacement_has_every_run_once(size, other):
    truth = sweep.Truth.from_samples({"a": range(size), "b": range(other)}, replace=False)
    drawn = samples_of(truth, 2 * max(size, other, 3))[0]
    for own, count in zip(drawn, (size, other), strict=True):
        passes = own[: 2 * count].reshape(2, count)
        assert (np.sort(passes) == np.arange(count)).all()
        assert count < 12 or (passes[0] != passes[1]).any()


@pytest.mark.parametrize("size", [5, 50, 600, 3000])
def test_a_shuffle_gives_sums_the_spread_of_a_finite_population(size):
    """Sorted runs are the hardest case, as neighbours in the table are then alike."""
    taken, runs = size // 2, np.arange(size)
    truth = sweep.Truth.from_samples({"a": runs, "b": runs % 2}, replace=False, pilot=2)
    means = sweep.outcomes(truth, "equal", 2 * taken, replications=30_000).posterior_mean.values
    scores = (means - truth.mean) / np.sqrt(truth.sampling_variance / taken * (size - taken) / (size - 1))
    assert scores.mean(axis=0) == pytest.approx(0, abs=0.025)
    assert scores.var(axis=0) == pytest.approx(1, abs=0.03)
    assert size < 50 or stats.kurtosis(scores) == pytest.approx(0, abs=0.2)


def test_every_form_gives_the_same_truth():
    FRAME.to_csv("wide.csv", index=False)
    long = FRAME.rename_axis("seed").reset_index().melt("seed", var_name="name", value_name="score")
    pd.concat(
        [long[:400], long[400:].sample(frac=1, random_state=0).sort_values("name", kind="stable")]
    ).to_csv("long.csv", index=False)
    bank = xr.DataArray(RUNS, {"alternative": list(FRAME)}, ("run", "alternative"))
    forms = ["wide.csv", Path("long.csv"), FRAME, FRAME.to_dict("list"), bank, RUNS, RUNS.tolist()]
    truths = [sweep.Truth.from_samples(each, paired=True) for each in forms]
    truths.append(sweep.Truth.from_samples(RUNS.T, layout="rows", paired=True))
    assert len({EncodedTruth.of_truth(each).data for each in truths}) == 1
    assert [each.names for each in truths] == [tuple(FRAME)] * 5 + [None] * 3
    assert truths[0].mean == pytest.approx(RUNS.mean(axis=0))
    assert truths[0].sampling_variance == pytest.approx(RUNS.var(axis=0))
    assert {tuple(row) for row in samples_of(truths[1], 30)[0].T} <= set(map(tuple, RUNS))


def test_columns_may_have_unequal_lengths():
    frame = pd.DataFrame({"a": [1.5, 2.5, 6.5], "b": [4.5, 0.5, np.nan]})
    for data in frame, [[1.5, 2.5, 6.5], [4.5, 0.5]], np.ma.masked_invalid(frame.to_numpy()):
        first, second = samples_of(sweep.Truth.from_samples(data), 100)[0]
        assert (set(first), set(second)) == ({1.5, 2.5, 6.5}, {4.5, 0.5})


def test_means_that_only_rounding_parts_are_tied():
    truth = sweep.Truth.from_samples({"a": [0.1, 0.2], "b": [0.3, 0.0], "c": [-9, -8]})
    assert sweep.evaluate_budgets(truth, "equal", 15).pcs[0] == 1


def test_a_far_table_keeps_its_noise():
    near, far = (sweep.Truth.from_samples(np.round(RUNS * 64) / 64 + offset) for offset in (0, 2.0**40))
    assert sweep.evaluate_budgets(far, "ocba", 60).pcs == pytest.approx(
        sweep.evaluate_budgets(near, "ocba", 60).pcs, abs=0.002
    )


def test_lower_is_better_in_the_users_own_sign():
    options = {"cost": {"oak": 0.1, "ash": 0.2, "elm": 0.1, "fir": 0.1}, "prior_variance": 4}
    low = sweep.Truth.from_samples(FRAME, minimize=True, prior_mean=2, **options)
    high = sweep.Truth.from_samples(-FRAME, prior_mean=-2, **options)
    assert (low.mean.tolist(), low.cost[0]) == ((-high.mean).tolist(), 0.2)
    ours, theirs = (sweep.evaluate(each, "ocba/budget_40") for each in (low, high))
    assert (ours.pcs, ours.opportunity_cost, ours.value) == (
        theirs.pcs,
        theirs.opportunity_cost,
        -theirs.value,
    )
    path, ends = sweep.trace(low, "ocba", 40), sweep.outcomes(low, "ocba", 40, replications=1)
    assert path.name.values.tolist() == list(FRAME)
    assert set(path.observation.values.round(9)) <= set(RUNS.flat)
    assert ends.true_mean.values[0].tolist() == low.mean.tolist()
    assert ends.posterior_mean.argmin("alternative") == path.selected[-1]


def test_a_sweep_keeps_the_names_and_the_sign_and_follows_the_file(run, capsys):
    FRAME.to_csv("my runs (1).csv", index=False)
    grid = "grid.family=replay", "grid.file=my runs (1).csv", "grid.paired=true,false", "grid.minimize=true"
    work = "budgets=40", "budget_rules=equal,ocba", "policies=equal/budget_20,equal/budget_200", "plots=false"
    results = run(*grid, *work, "grid.layout=wide", "out=out").squeeze()
    assert capsys.readouterr().err.count("1,600 observations of 4 alternatives") == 1
    truth = sweep.Truth.from_samples(FRAME, paired=True, minimize=True)
    assert (
        results.budget_pcs.sel(paired=True, rule="ocba") == sweep.evaluate_budgets(truth, "ocba", 40).pcs[0]
    )
    assert results.alternative_name.values.tolist() == list(FRAME)
    assert set(pd.read_csv("out/results.csv").alternative.dropna()) == set(FRAME)
    assert (results.value - results.opportunity_cost).values == pytest.approx(truth.mean.min())
    assert r"equal/budget\_200 & \bfseries" in sweep.table(results, "value", paired=False).to_latex().replace(
        "\\textbf{", "\\bfseries"
    )
    keys = recorded_keys("out")
    FRAME.rename(columns=str.upper).to_csv("my runs (1).csv", index=False)
    assert run(*grid, *work, "out=out").alternative_name[0] == "ASH"
    assert recorded_keys("out") == keys
    FRAME.assign(oak=FRAME.oak + 9).to_csv("my runs (1).csv", index=False)
    assert run(*grid, *work, "out=out").value.min() > results.value.max()


def test_a_frame_is_read_once_and_again_after_any_edit(capsys):
    frame = FRAME + 0.125
    first, again = (sweep.Truth.from_samples(frame, pilot=pilot) for pilot in (5, 9))
    assert capsys.readouterr().err.count("observations") == 1
    frame.iloc[7, 0] += len(frame)
    assert sweep.Truth.from_samples(frame).mean - first.mean == pytest.approx([1, 0, 0, 0])
    frame.columns = list("abcd")
    assert (sweep.Truth.from_samples(frame).names, again.names) == (tuple("abcd"), tuple(FRAME))


def test_points_with_other_names_each_keep_their_own(run):
    grid = {"family": lambda k: sweep.Truth.from_samples(FRAME.iloc[:, -k:]), "k": [2, 3]}
    results = run(grid=grid, budgets=[20], budget_rules=["equal"], plots=False, out="out")
    assert results.alternative_name.values.tolist() == [["fir", "oak", ""], ["elm", "fir", "oak"]]
    panels = [shares_panel(View.of(results).at({"k": place}), "budget_shares") for place in (0, 1)]
    assert [panel.y.names for panel in panels] == [["fir", "oak"], ["elm", "fir", "oak"]]
    assert panels[0].marks[0].x == pytest.approx([0.5, 0.5])


def test_a_table_reaches_each_worker_once_and_no_key(shared_cluster, run):
    def pieces_received(dask_worker):
        return sum(len(each["keys"]) for each in dask_worker.transfer_incoming_log)

    large = np.random.default_rng(0).normal(size=(300_000, 4)) + range(4)
    grid = {"family": lambda pilot: sweep.Truth.from_samples(large, pilot=pilot), "pilot": range(2, 42)}
    with Client(shared_cluster.address, set_as_default=False) as client:
        before = sum(client.run(pieces_received).values())
        results = run(grid=grid, budgets=[400], budget_rules=["ocba"], plots=False, out="out")
        assert (
            sum(client.run(pieces_received).values()) - before <= 2 * 3
        )  # pieces; an idle worker may have to give its copy up once
    assert results.complete.all()
    assert len(EncodedTruth.of_truth(grid["family"](2)).data) < 500
    assert len(json.dumps(results.attrs)) < 10_000


def test_it_warns_of_a_table_that_is_too_small_or_unsure(caplog):
    sure = sweep.Truth.from_samples(FRAME)
    sweep.evaluate_budgets(sure, "equal", 400, replications=256)
    sweep.evaluate_budgets(sweep.Truth.from_samples(FRAME, replace=False), "equal", 1600, replications=256)
    close = pd.DataFrame({"a": RUNS[:, 0], "b": RUNS[:, 0] + RUNS[:, 1] / 100})
    sweep.Truth.from_samples(close, paired=True)
    sweep.Truth.from_samples(close, tolerance=0.5)
    assert not caplog.text
    sweep.Truth.from_samples(close)
    assert "'b' leads 'a' by only 0.2 standard errors" in caplog.text
    sweep.evaluate_budgets(sure, "equal", 1600, replications=256)
    assert "too small" in caplog.text


def test_a_sweep_warns_once(run, capsys):
    grid = {"family": lambda pilot: sweep.Truth.from_samples(RUNS[:9], pilot=pilot), "pilot": [5, 6]}
    run(grid=grid, budgets=[100], budget_rules=["equal"], plots=False, out="out")
    said = capsys.readouterr().err
    assert (said.count("too small"), said.count("unsure of its best")) == (1, 1)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({"a": [1, np.nan], "b": [1, 2]}, {}, "run of 'a' must be a finite number"),
        (np.array([[1, 2], [3, np.inf]]), {}, "run of alternative 1 must be a finite"),
        (FRAME.assign(elm=FRAME.elm.replace(RUNS[3, 1], np.inf)), {}, "elm"),
        (FRAME.assign(elm=FRAME.elm[1:]), {"paired": True}, "no holes, but 'elm' lacks 1 of the runs"),
        ({"a": [1, 2], "b": [1, 2, 3]}, {"paired": True}, "no holes, but 'a' lacks 1"),
        ({"a": [1, 2], "b": []}, {}, "no run of 'b'"),
        ({1: [1, 2], "1": [3, 4]}, {}, "several alternatives are called '1'"),
        (pd.DataFrame({"name": [*"ab"], "count": 5, "mean": [1.5, 2], "sd": 1.1}), {}, "the runs themselves"),
        ([[1, 2, 3], [4, 5, 6]], {}, "two ways"),
        ([1, 2, 3], {}, "a column for each alternative"),
        (RUNS, {"header": True}, "header says how to read a file"),
        (RUNS, {"paired": "yes"}, "true or false"),
        (RUNS, {"paired": True, "correlation": 0.5}, "does not go with paired"),
        (RUNS, {"noise": "expon"}, "noise cannot be given"),
        (np.broadcast_to(1.0, (limits.TABLE, 2)), {}, "limit of 25,000,000"),
        (xr.DataArray(RUNS), {}, "one is 'alternative'"),
        ("missing.csv", {}, "cannot read missing.csv"),
        (".", {}, "no readable runs.zarr"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_table_is_refused(data, options, words):
    with pytest.raises(sweep.SweepError, match=words):
        sweep.Truth.from_samples(data, **options)


def test_the_command_line_asks_how_to_read_in_its_own_words():
    Path("runs.csv").write_text("name,time,cost\na,1.5,2.5\na,1.7,2.1\nb,1.1,3.5\nb,1.2,3.1\n")
    assert_clear_error(
        command("grid.family=replay", "grid.file=runs.csv", "budgets=20"), "grid.value_column=time"
    )
