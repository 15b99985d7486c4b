"""Inside other people's programs, shells and file systems."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sweep
from sweep.disk.syncing import sync
from sweep.system import signals, waits
from tests.common import COMMAND, assert_clear_error, command, stored, succeed, wait_for

TINY = ["grid.k=2", "grid.log_c=-3", "bounds=[whittle]", "policies=[]", "plots=false"]
TABLE = "name,prior_mean,prior_sd,sampling_sd,cost\nCafé,0,1,3,0.05\nb,0.1,1,3,0.05\n"


def python(script, **variables):
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        timeout=200,
        env=os.environ | variables,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_threads_then_a_fork_and_nothing_left_behind():
    script = f"""
import logging, multiprocessing, os, sys, sweep
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

class Sink:
    def write(self, text): pass

def bound(delta):
    return sweep.run(*{TINY}, f"grid.delta={{delta}}", f"out=out{{delta}}", "cluster.workers=1").ub.item()

def failure(delta):
    try:
        bound(delta)
    except sweep.SweepError as error:
        return str(error)

def state():
    return dict(os.environ), logging.getLogger("sweep").handlers[:], sys.modules["__main__"].__spec__

before, sys.stderr = state(), Sink()
with ThreadPoolExecutor(2) as pool:
    print(list(pool.map(bound, [8, 9])) == [8, 9], state() == before)
fork = multiprocessing.get_context("fork")
with ProcessPoolExecutor(1, fork) as pool:
    print(pool.submit(bound, 7).result() == 7)
with fork.Pool(1) as pool:
    print("daemonic processes" in pool.apply(failure, [6]))
sys.stderr = sys.__stderr__
"""
    assert python(script) == ["True"] * 4
    for own, other in ("89", "98"):
        log = Path(f"out{own}/sweep.log").read_text()
        assert (log.count("Computed"), f"delta={own}" in log, f"delta={other}" in log) == (1, True, False)


def test_an_odd_shell(shared_cluster):
    Path("it's/grid").mkdir(parents=True)
    Path("it's/grid/mine.yaml").write_text("delta: 0.1\n")
    Path("té.csv").write_text(TABLE, "utf-8")
    variables = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "HOME": str(Path.cwd())}
    variables["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    variables["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    line = [*COMMAND, "--config-dir=~/it's", "+grid=mine", "grid.alternatives=~/té.csv", "out=~/où"]
    line += [*TINY[2:4], *shared_cluster.overrides]
    assert (
        subprocess.run(["sh", "-c", '"$@" >&- 2>&- <&-', "sh", *line], env=os.environ | variables).returncode
        == 0
    )
    assert stored("où").complete.all()
    assert Path("où/bounds.png").exists()
    assert Path("où/summary.csv").read_bytes().startswith(b"\xef\xbb\xbfk,")  # so that Excel reads accents


def test_failed_work_is_an_error_even_if_nobody_reads_the_output(shared_cluster):
    Path("rule.py").write_text("def broken(posterior):\n    return 99\n")
    reader, writer = os.pipe()
    os.close(reader)
    for policy, status in (("broken", 1), ("blinkered", 0)):
        line = [*COMMAND, *TINY, "rules=rule.py", f"policies={policy}", *shared_cluster.overrides]
        done = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, text=True)
        assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    os.close(writer)


def test_disabled_compilation_is_named(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert_clear_error(command(*TINY), "NUMBA_DISABLE_JIT")
    for call in (sweep.upper_bound, sweep.Selector):
        with pytest.raises(sweep.SweepError, match="NUMBA_DISABLE_JIT"):
            call(sweep.Problem([0, 0], 1, 1, 1))


def test_no_fault_of_the_cache_stops_a_run(tmp_path):
    call = "import sweep; print(round(sweep.upper_bound(sweep.Problem([0, 0], 1, 1, 1), 'simple').value, 6))"
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
    no_flock = f"import fcntl\ndef flock(*_): raise OSError({errno.ENOSYS}, 'no')\nfcntl.flock = flock\n"
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(full + call, **cache) == python(no_flock + call, **cache) == ["0.56419"]
    files = list(Path("cache").rglob("*.nb[ic]"))
    assert files
    for path in files:
        path.write_bytes(b"")
    assert python(no_flock + call, **cache) == ["0.56419"]
    assert all(path.stat().st_size for path in files)  # it is mended


def test_a_folder_that_cannot_be_synced_and_a_file_that_is_held_open(run, monkeypatch, capsys):
    sync(Path("/proc"))  # which refuses fsync
    run(*TINY, "out=out")
    replace = Path.replace

    def as_on_windows(self, target):
        if Path(target).name == "summary.csv":
            raise PermissionError(errno.EACCES, "it is being used by another process")
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        assert run(*TINY, "grid.k=3", "out=out").complete.all()
    assert capsys.readouterr().err.count("summary.csv is open in another program") == 1
    assert stored("out").k == 3
    succeed(*TINY, "grid.k=3", "out=out")
    assert Path("out/summary.csv").read_text().splitlines()[1].startswith("3,")


def test_the_programs_own_processes_signals_and_hydra_are_left_alone():
    Path("site_cluster.py").write_text(
        "from signal import signal\nimport dask_jobqueue\nfrom distributed import LocalCluster"
    )
    Path("program.py").write_text(f"""
import multiprocessing, signal, sys, time, hydra, sweep
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from hydra.core.config_store import ConfigStore
from hydra.core.utils import JobRuntime
from omegaconf import OmegaConf

def state():
    now, store = OmegaConf.create({{"t": "${{now:%Y}}"}}).t, ConfigStore.instance()
    job = str(hydra.version.getbase()), JobRuntime().get("name")
    return job, now, store, list(store.repo), signal.getsignal(2)

def square(x):
    return x * x

if __name__ == "__main__":
    custom = "cluster=custom", "cluster.target=site_cluster.LocalCluster", "cluster.options.n_workers=1"
    custom += ("cluster.options.host=127.0.0.1",)
    mine = hydra.initialize_config_dir({str(Path.cwd())!r}, "mine", version_base="1.1")
    with mine, ThreadPoolExecutor(1) as thread:
        OmegaConf.register_new_resolver("now", lambda _: "frozen", replace=True)
        before, running = state(), thread.submit(sweep.run, "+grid=grid.yaml", *{TINY}, *custom)
        while not (multiprocessing.active_children() or running.done()):
            time.sleep(0.01)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(pool.submit(square, 3).result(), running.result().complete.all().item())
        print(state() == before, sys.modules["site_cluster"].signal is signal.signal)
""")
    Path("grid.yaml").write_text("k: 2")
    done = subprocess.run([sys.executable, "program.py"], capture_output=True, text=True, timeout=200)
    assert done.stdout.split() == ["9", "True", "True", "True"], done.stderr


def test_a_held_dataset_is_a_note_and_a_path_that_zarr_misreads_is_refused(run, monkeypatch, capsys):
    def as_on_windows(path, target, rename=Path.rename):
        if path == Path("out/results.zarr"):
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    run(*TINY, "out=out")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", as_on_windows)
        assert run(*TINY, "grid.k=2,3", "out=out").complete.all()
    assert "results.zarr is open in another program" in capsys.readouterr().err
    assert "Nothing to compute" in succeed(*TINY, "grid.k=2,3", "out=out").stderr
    assert stored("out").sizes["k"] == 2
    with pytest.raises(sweep.SweepError, match="'::'"):
        run(*TINY, "out=a::b")


def test_other_systems_get_their_own_flush_and_signal(monkeypatch):
    calls = []
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda _, command: calls.append(command))
    sync(Path())
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(signal, "raise_signal", calls.append)
    signals.send_to_self(signal.SIGINT)
    assert calls == [51, signal.SIGINT]


def test_a_long_wait_says_what_it_is_for(monkeypatch, capsys):
    with waits.explained("Quick"):
        pass
    monkeypatch.setattr(waits, "SECONDS", 0)
    with waits.explained("Slow"):
        assert wait_for(lambda: capsys.readouterr().err) == "Slow...\n"
