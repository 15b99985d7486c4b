"""`sweep.plot` and `sweep.table`."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sweep
from sweep.report.figures.looks import looks
from sweep.report.tables import rounded
from tests.common import ROOT

ODD = "[a]_b & 50% #$ {x}^~\\ <|> δΩ é ł 中 🙂"
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def family(k, gap, kind_of):
    return sweep.Truth([gap] + [0] * (k - 1), 1 if kind_of == "quiet" else 2)


@pytest.fixture(scope="module")
def folder(shared_cluster, tmp_path_factory):
    out = tmp_path_factory.mktemp("shown")
    sweep.run(
        *shared_cluster.overrides,
        grid={"family": family, "k": [3, 6], "gap": [0.5, 0.7], "kind_of": ["quiet", "*loud_"]},
        budget_rules={"t3c": "t3c", "twin": "t3c", "equal": "equal", ODD: "greedy", "oracle": "oracle"},
        budgets=[20, 60, 120],
        policies=["t3c/chernoff(risk=[0.1,0.01])", "lucb(risk=[0.1,0.01])"],
        measures={"spent": lambda outcome: outcome.samples[:, 0]},
        mc={"replications": 1500},
        plots=False,
        out=out,
    )
    return out


@pytest.fixture
def results(folder):
    return xr.open_zarr(folder / "results.zarr")


ONE = {"gap": 0.5, "kind_of": "quiet"}


def lines(axes):
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}


def look(line):
    return line.get_color(), line.get_marker(), line.get_linestyle()


def test_a_plot_shows_the_selected_numbers(results):
    figure = sweep.plot(results, "budget_pfs", x="budget", col="k", rule=["equal", "t3c"], **ONE)
    for axes, k in zip(figure.axes, (3, 6), strict=True):
        assert (axes.get_yscale(), list(lines(axes)), len(axes.collections)) == ("log", ["equal", "t3c"], 2)
        assert (lines(axes)["t3c"].get_ydata() == results.budget_pfs.sel(k=k, rule="t3c", **ONE)).all()
        assert f"k = {k}" in axes.get_title()


def test_a_rule_keeps_its_look_and_no_two_look_alike_in_grey(results, folder):
    every = lines(sweep.plot(folder, "budget_pcs", k=3, **ONE).axes[0])
    assert len({look(line)[1:] for line in every.values()}) == 5
    for some in results.sel(rule=["oracle", "equal"]), results.sel(rule="equal"), results[["budget_pcs"]]:
        assert look(lines(sweep.plot(some, "budget_pcs", k=3, **ONE).axes[0])["equal"]) == look(
            every["equal"]
        )
    assert look(lines(sweep.plot(results, "budget_spent", k=6, rule="twin", **ONE).axes[0])["twin"]) == look(
        every["twin"]
    )


def test_a_rule_that_gives_way_leaves_the_others_their_colours():
    rules = [["equal"], ["ocba"], ["kg1"]]
    usual = looks(rules)
    crowded = looks(rules, taken=[usual["equal"]["color"]])
    assert [name for name in usual if crowded[name] != usual[name]] == ["equal"]


def test_the_floor_is_drawn_along_the_risk_into_given_axes(results):
    axes = Figure().subplots()
    assert sweep.plot(results, "samples", x="risk", ax=axes, k=3, **ONE) is axes.figure
    floor = results.sample_floor.sel(k=3, **ONE).values[:2]
    assert lines(axes)["floor"].get_ydata().tolist() == floor.tolist()


def test_a_box_has_the_quartiles(results):
    boxes = sweep.plot(results, "samples_quantile", k=3, **ONE).axes[0].patches
    quartiles = results.samples_quantile.sel(k=3, quantile=[0.25, 0.75], **ONE).values
    assert [[box.get_x(), box.get_x() + box.get_width()] for box in boxes] == quartiles.tolist()


def test_every_variable_can_be_drawn_and_tabulated(results):
    for name, values in results.items():
        if name != "complete" and not name.endswith("_se"):
            held = {
                each: values[each].values[-1]
                for each in values.dims
                if each not in ("kind_of", "rule", "policy")
            }
            assert sweep.table(results, name, **held).data.size == values.sel(held).size
            drawn = [line.get_ydata() for line in sweep.plot(results, name, **held).axes[0].lines]
            expected = values.sel(held).values.ravel()
            assert set(expected[expected > 0]) <= set(np.concatenate([[], *drawn])), name


def marked(table):
    return ["bfseries" in row for row in table.to_latex().split("\\hline")[2].strip().splitlines()]


def test_a_table_marks_the_best_and_its_equals(results):
    table = sweep.table(results, "budget_pcs", rows="rule", columns="budget", k=6, budget=120, **ONE)
    assert table.data[120].tolist() == results.budget_pcs.sel(k=6, budget=120, **ONE).values.tolist()
    assert marked(table) == [True, True, False, False, False]
    assert marked(sweep.table(results, "pfs", k=6, risk=0.1, **ONE)) == [True, True]
    own = {"k": 6, "budget": 120, "rule": ["t3c", "equal"], **ONE}
    assert [marked(sweep.table(results, "budget_spent", best=best, **own)) for best in (None, "lowest")] == [
        [False, False],
        [False, True],
    ]
    assert "&lt;|&gt;" in table.to_html()
    assert ODD in table.to_string()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.74661, 0.0044, "0.747 ± 0.004"),
        (-0.74661, 0.00123, "−0.7466 ± 0.0012"),
        (9548.7, 97.0, "9550 ± 100"),
        (-1e-5, 0.004, "0.000 ± 0.004"),
        (2.118e-11, 1.875e-12, "(2.12 ± 0.19) × 10⁻¹¹"),
        (12345.0, 0.0, "12345"),
        (0.0, 0.0, "0"),
        (np.inf, np.nan, "∞"),
        (np.nan, np.nan, "–"),
    ],
)
def test_a_number_is_rounded_by_its_error(value, error, text):
    assert rounded(value, error) == text


def compiled(folder, name):
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", name], cwd=folder, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout[-2000:]
    return Path(folder, name).with_suffix(".pdf").stat().st_size


@needs_latex
def test_the_latex_compiles_whatever_the_labels_hold(results):
    every = "".join(map(chr, [*range(1, 0x250), *range(0x370, 0x400), *range(0x2000, 0x2300)]))
    tables = [
        sweep.table(
            results, ["budget_pfs", "budget_pfs_difference"], ["kind_of", "rule"], ["k", "budget"], gap=0.5
        ),
        sweep.table(results, "budget_pcs", "kind_of", "rule", gap=0.5, k=3, budget=20),
        sweep.table(results.assign_coords(k=[every, "*"]).rename(k="a_&"), "samples", "a_&", "policy", **ONE),
    ]
    text = "\n".join(table.to_latex(caption="Caption") for table in tables)
    Path("t.tex").write_text(f"\\documentclass{{article}}\\begin{{document}}{text}\\end{{document}}", "ascii")
    assert compiled(".", "t.tex")


@needs_latex
def test_the_example_makes_a_numerical_section():
    example = ROOT / "examples" / "paper.py"
    assert len(example.read_text().splitlines()) < 60
    Path("small.py").write_text(example.read_text().replace('"replications": 4000', '"replications": 50'))
    subprocess.run([sys.executable, "small.py"], check=True, capture_output=True)
    assert compiled("outputs/paper", "section.tex") > 30_000


@pytest.mark.parametrize(
    ("show", "arguments", "words"),
    [
        (sweep.plot, {"col": "k", "kind_of": "quiet"}, r"values of gap \(0.5, 0.7\).*undecided.*gap=0.5"),
        (sweep.table, {"columns": "budget", "k": 3, "gap": 0.5}, "values of kind_of.*undecided"),
        (sweep.plot, {"measure": "budget_pfz"}, "unknown measure 'budget_pfz'. Did you mean 'budget_pfs'"),
        (sweep.table, {"rule": "ocba"}, "unknown rule 'ocba'"),
        (sweep.plot, {"k": 4}, "unknown k '4'. .*3, 6"),
        (sweep.plot, {"x": "policy"}, "unknown dimension of budget_pfs: 'policy'"),
        (sweep.plot, {"x": "k", "col": "k"}, "each dimension once"),
        (sweep.plot, {"col": "k", "ax": 1, **ONE}, "one panel"),
        (sweep.table, {"best": "max"}, "best must be"),
        (sweep.table, {"results": "nowhere"}, "no results in nowhere"),
    ],
)
def test_bad_input(results, show, arguments, words):
    with pytest.raises(sweep.SweepError, match=re.compile(words)):
        show(**{"results": results, "measure": "budget_pfs"} | arguments)
