"""Every command and snippet of the docs runs: the tutorial as it stands, and the rest on small sizes."""

import ast
import doctest
import re
import runpy
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.stats

import sweep
from tests.common import ROOT, succeed

TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {TUTORIAL})]
FENCE = re.compile(r"^```(\w+)(?: (?:title|path)=(\S+))?\n(.*?)^```", re.DOTALL | re.MULTILINE)
SMALL = {
    "+grid=fig2": ["grid.k=[2,3]", "grid.log_c=[-3,-2.5]"],
    "+grid=fig3": ["grid.delta=[0,0.4]", "grid.log_c=-2.5"],
    "+grid=exact": ["grid.log_c=[-2.5,-2.25]"],
    "+grid=field": ["grid.k=[2,3]", "grid.c=0.03"],
    "+grid=frontier": ["grid.k=3", "grid.log_c=[-3,-2.5]", "budgets=[5]", "budget_rules=[equal]"],
    "+grid=ocba": ["budget_rules=[equal]"],
    "+grid=confidence": ["policies=[lucb(0.1)]"],
    "+grid=league": ["grid.case=two", "budget_rules=[equal]"],
    "+grid=rates": ["budget_rules=[equal]"],
    "+grid=top": ["grid.top=[1,2]", "grid.log_c=-3", "budget_rules=[equal]", "budgets=[25]"],
    "+grid=bernoulli": ["grid.k=[2,3]", "grid.c=[0.01,0.02]"],
    "+grid=chick_frazier": ["grid.k=2"],
}


def shrunk(arguments, cluster):
    small = [each for grid in arguments for each in SMALL.get(grid, [])]
    own_cluster = any(argument.startswith("cluster") for argument in arguments)
    places = {"tcp://127.0.0.1:8786": cluster.address, "scheduler.json": str(cluster.file)}
    arguments = [re.sub("|".join(places), lambda match: places[match[0]], each) for each in arguments]
    # Leave it work to do.
    fresh = [f"seed={len(str(arguments))}", "bounds=[dual]"] if own_cluster else cluster.overrides
    return [*small, *arguments, *fresh, "mc.replications=32", "plots=false"]


def small_run(run, cluster, *given, **keywords):
    return run(*shrunk(given, cluster), **{key: each for key, each in keywords.items() if key != "mc"})


def run_command(line, cluster):
    words = shlex.split(line, comments=True)
    if "venv" in line:  # installing is what CI does before it comes here
        return
    if words[:3] == ["python", "-m", "sweep"]:
        if any(word.startswith("--") for word in words):
            succeed(*shrunk(words[3:], cluster))
        else:
            sweep.run(*shrunk(words[3:], cluster))
    elif words[:2] == ["python", "-m"] and words[2].startswith("benchmarks"):
        subprocess.run([sys.executable, *words[1:], "--help"], cwd=ROOT, check=True, capture_output=True)
    else:
        assert words[0] == "python", line
        assert subprocess.check_output([sys.executable, ROOT / words[1]])


@pytest.mark.parametrize(
    "page", [page for page in PAGES if FENCE.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_page_runs(page, shared_cluster, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for language, title, code in FENCE.findall(page.read_text("utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(code)
        elif language == "python":
            with monkeypatch.context() as patch:
                patch.setattr(sweep, "run", partial(small_run, sweep.run, shared_cluster))
                exec(code, names)
        else:
            assert language == "sh"
            for line in code.replace("\\\n", "").splitlines():
                run_command(line, shared_cluster)


def test_the_tutorial_shows_what_it_gives(shared_cluster, capsys):
    names, output, page = {}, "", TUTORIAL.read_text("utf-8")
    for language, title, code in FENCE.findall(page):
        if title:
            Path(title).write_text(code)
        elif language == "python":
            exec(code, names)
            output = capsys.readouterr().out
        elif language == "sh":
            done = succeed(*shlex.split(code.replace("\\\n", ""))[3:], *shared_cluster.overrides)
            output = done.stdout + done.stderr
        else:
            assert " ".join(code.split()) in " ".join(output.split())
    pictures = re.findall(r"figures/tutorial_(\w+.png)", page)
    assert len(pictures) == 3
    assert all(any(Path().rglob(name)) for name in pictures)


def test_the_files_that_the_developers_page_names_exist():
    named = re.findall(r"`([\w/]+\.py|[\w/]+/)`", (ROOT / "docs" / "development.md").read_text("utf-8"))
    folders = ROOT, ROOT / "sweep", ROOT / "kernels" / "sweep_kernels"
    assert len(named) > 40
    assert [name for name in named if not any((folder / name).exists() for folder in folders)] == []


def test_the_table_of_measures_is_that_of_their_declarations():
    script = runpy.run_path(str(ROOT / "docs" / "measures.py"))
    page = script["PAGE"].read_text("utf-8")
    assert "| `pfs` | `pcs_se` | truths, budgets |" in page
    assert script["up_to_date"](page) == page, "run python docs/measures.py"


def example_rules():
    """The source of each function of a posterior in the pages, the examples and the docstrings."""
    pages = [
        code
        for page in [*PAGES, TUTORIAL]
        for kind, _, code in FENCE.findall(page.read_text("utf-8"))
        if kind == "python"
    ]
    examples = [path.read_text("utf-8") for path in (ROOT / "examples").glob("*.py")]
    docstrings = (doctest.script_from_examples(getattr(sweep, name).__doc__ or "") for name in sweep.__all__)
    for code in *pages, *examples, *docstrings:
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.FunctionDef | ast.Lambda) and [
                each.arg for each in node.args.args[:1]
            ] == ["posterior"]:
                yield (
                    ast.unparse(node) if isinstance(node, ast.FunctionDef) else f"rule = {ast.unparse(node)}"
                )


def test_every_example_rule_compiles_and_means_the_same_there(caplog):
    sources = set(example_rules())
    assert len(sources) >= 7
    for source in sources:
        names = {"np": np, "scipy": scipy, "sweep": sweep, "Any": Any}
        exec(source, names)
        rule = list(names.values())[-1]
        policy = ("equal", rule) if "stopping rule" in source else rule
        coins = sweep.Truth([0.6, 0.5, 0.1], noise="bernoulli", prior_alpha=1, prior_beta=1)
        truth = coins if ".beta(" in source else sweep.Truth([1, 0.5, 0], 1, pilot=1)
        sweep.evaluate(truth, policy, replications=2, max_samples=30)
        assert "plain Python" not in caplog.text, source
