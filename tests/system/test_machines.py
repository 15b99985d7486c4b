"""Machines with a low limit on open files, or with no home folder."""

import os
import pwd
import resource
import tempfile
from pathlib import Path

import pytest

import sweep
from sweep.system import open_files
from sweep_kernels.compiler import jit
from tests.common import stored, succeed

TINY = ["grid.k=2", "grid.c=0.05", "bounds=[simple]", "policies=[]", "out=out"]
HARD_LIMIT = resource.getrlimit(resource.RLIMIT_NOFILE)[1]


@pytest.mark.parametrize(("hard", "is_short"), [(HARD_LIMIT, False), (50, True)])
def test_the_limit_on_open_files_is_raised_or_else_fewer_workers_start(hard, is_short):
    def lower_limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (50, hard))

    done = succeed(*TINY, "plots=false", "cluster.workers=4", preexec_fn=lower_limit)
    assert stored("out").complete.all()
    assert ("starts 1 of 4 workers" in done.stderr) == ("ulimit" in done.stderr) == is_short


def test_the_callers_limit_is_put_back():
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (500, HARD_LIMIT))
    try:
        with open_files.limit_raised():
            assert open_files.limit() > 500
        assert open_files.limit() == 500
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


@pytest.fixture
def homeless(monkeypatch):
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    for name in [name for name in os.environ if name == "HOME" or name.startswith(("XDG_", "MPLCONFIG"))]:
        monkeypatch.delenv(name)


def test_a_sweep_with_figures_needs_no_home_folder(homeless):
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("import pwd\npwd.getpwuid = {}.__getitem__\n")
    search = os.pathsep.join(filter(None, [str(Path("site").resolve()), os.getenv("PYTHONPATH")]))
    variables = {"PYTHONPATH": search, "NUMBA_CACHE_DIR": str(jit.cache_folder().parents[1])}
    succeed(*TINY, "grid.k=2,3", "cluster.workers=1", env=os.environ | variables)
    assert Path("out/bounds.png").exists()
    assert sorted(path.name for path in Path().iterdir()) == ["out", "site"]


def test_with_no_home_folder_kernels_are_cached_in_a_private_temporary_one(homeless, monkeypatch, tmp_path):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = jit.cache_folder.__wrapped__()
    (private,) = tmp_path.iterdir()
    assert folder.is_relative_to(private)
    private.chmod(0o777)
    assert jit.cache_folder.__wrapped__() is None


def test_with_no_home_folder_a_tilde_is_refused(homeless):
    with pytest.raises(sweep.SweepError, match="no home folder"):
        sweep.run(*TINY, "out=~/out")
    assert not list(Path().iterdir())
