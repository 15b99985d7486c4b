"""Kills, signals and full disks, with real processes."""

import contextlib
import random
import resource
import signal
import socket
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client

import sweep
from sweep.execution import connection
from sweep.system import signals
from tests.common import (
    COMMAND,
    SMALL,
    assert_clear_error,
    assert_same_bits,
    command,
    computed,
    recorded_keys,
    stored,
    succeed,
    wait_for,
)
from tests.dask_processes import DASK, DaskProcesses

# Work that waits while a file exists, so that a test can hold a run open without racing it.
RULES = """
import os, time

def held(posterior):
    while len(posterior.mean) == 5 and os.path.exists({gate!r}):
        open({gate!r} + ".reached", "w").close()
        time.sleep(0.05)
    return 0 if posterior.samples.sum() < 2 else None

def slow(posterior):
    time.sleep(0.001)
    return 0 if posterior.samples.sum() < 1 else None

def fatal(posterior):
    if len(posterior.mean) == 3 and os.path.exists({gate!r}):
        os._exit(1)
    if len(posterior.mean) == 4 and os.path.exists({gate!r}):
        raise KeyError("four")
"""
HELD = [
    "rules=rules.py",
    "policies=[held,blinkered]",
    "grid.k=[2,3,4,5]",
    "grid.log_c=-3",
    "mc.replications=50",
    "plots=false",
]


@pytest.fixture
def gate(tmp_path, run):
    Path("rules.py").write_text(RULES.format(gate=str(tmp_path / "gate")))
    run(*HELD, "grid.k=2", "out=warm")  # so that no early unit is still compiling when a later one is held
    (tmp_path / "gate").touch()
    yield tmp_path / "gate"
    (tmp_path / "gate").unlink(missing_ok=True)


def wait_until_held():
    wait_for(lambda: Path("gate.reached").exists() and recorded_keys("out"))


def assert_resumes(run, gate, *overrides):
    gate.unlink(missing_ok=True)
    assert_same_bits(run(*overrides, "out=out"), run(*overrides, "out=scratch"))
    assert sorted(recorded_keys("out")) == sorted(recorded_keys("scratch"))  # nothing was stored twice


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_sigkill_at_many_moments(run, start, gate, shared_cluster):
    overrides = [*HELD, "policies=[slow,blinkered]", "mc.replications=10"]
    moments, kills = random.Random(0), 0
    for attempt in range(60):
        overrides.append(f"grid.delta=range(0,{attempt + 1})")  # always something new to do
        kept = set(recorded_keys("out"))
        process = start([*COMMAND, *overrides, *shared_cluster.overrides, "out=out"])
        triggers = (
            lambda: any(Path("out/.staging").glob("*/results.zarr")),  # the dataset is being written
            lambda kept=kept: len(set(recorded_keys("out"))) > len(kept),  # units are arriving
            lambda: True,  # starting up
        )

        def is_due(trigger=triggers[attempt % 3], process=process):
            with contextlib.suppress(OSError):
                return process.poll() is not None or trigger()

        wait_for(is_due, pause=0.002)
        time.sleep(moments.uniform(0, (0.15, 0.03, 1.2)[attempt % 3]))
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
        assert process.wait() in (0, -signal.SIGKILL), process.stderr.read()
        kills += process.wait() != 0
        assert kept <= set(recorded_keys("out"))
        if Path("out/results.zarr").exists():
            results = stored("out")
            assert results.gap.notnull().equals(results.complete)
        if kills == 12:
            break
    assert kills == 12
    assert_resumes(run, gate, *overrides)


def test_sigkill_leaves_no_workers_and_no_lock(run, start, gate):
    process = start([*COMMAND, *HELD, "out=out", "cluster.workers=2"])
    wait_until_held()
    family = [process, *process.children(recursive=True)]
    listening = [
        link.laddr.ip for each in family for link in each.net_connections() if link.status == "LISTEN"
    ]
    assert set(listening) == {"127.0.0.1"}
    assert_clear_error(command(*HELD, "out=out"), "another run is using")
    assert "remaining" in succeed(*HELD, "out=out", "dry_run=true").stdout
    process.kill()
    wait_for(lambda: all(map(is_gone, family)))
    assert_resumes(run, gate, *HELD)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_finished_work_and_says_how_to_resume(run, start, gate, number):
    def without_nohup():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    process = start([*COMMAND, *HELD, "out=out", "cluster.workers=2"], preexec_fn=without_nohup)
    wait_until_held()
    children = process.children(recursive=True)
    for target in [process] if number == signal.SIGTERM else [process, *children]:  # a terminal tells all
        with contextlib.suppress(psutil.NoSuchProcess):
            target.send_signal(number)
    messages = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert "same command again to resume" in messages
    assert "Traceback" not in messages
    wait_for(lambda: all(map(is_gone, children)))
    partial = stored("out")
    assert not partial.complete.sel(k=5).any()
    assert partial.upper_bound.notnull().any() or partial.value.notnull().any()
    assert partial.value.sel(k=5, policy="held").isnull().all()
    assert_resumes(run, gate, *HELD)


def test_a_long_run_refreshes_the_dataset_and_outlives_a_killed_worker(run, start, gate):
    process = start([*COMMAND, *HELD, "out=out", "cluster.workers=2"])
    wait_until_held()
    assert not wait_for(
        lambda: Path("out/results.zarr").exists() and stored("out").complete.any() and stored("out")
    ).complete.all()
    workers = [child for child in process.children(recursive=True) if child.net_connections()]
    assert len(workers) == 2
    for worker in workers:
        worker.kill()
    gate.unlink()
    messages = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in messages) == (0, False), messages
    assert_resumes(run, gate, *HELD)


def test_a_lost_scheduler(run, start, gate, tmp_path):
    with DaskProcesses(tmp_path) as cluster:
        cluster.add_worker()
        process = start([*COMMAND, *HELD, *cluster.overrides, "out=out"])
        wait_until_held()
        cluster.scheduler.kill()
        messages = process.communicate(timeout=90)[1]
    assert (process.returncode, "Traceback" in messages) == (1, False), messages
    assert "lost the scheduler" in messages
    assert_resumes(run, gate, *HELD)


def test_a_full_disk(run, gate, shared_cluster):
    def cap_files():  # writes past the cap are cut short and then fail, as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    done = command(*SMALL, *shared_cluster.overrides, "out=out", preexec_fn=cap_files)
    assert_clear_error(done, "cannot write to out=out", "Free some space")
    assert recorded_keys("out")
    assert_resumes(run, gate, *SMALL)


def test_units_that_fail_or_kill_their_worker_are_named_and_retried_alone(run, gate, capsys):
    overrides = [*HELD, "policies=[fatal,blinkered]"]
    capsys.readouterr()
    done = command(*overrides, "out=out", "cluster.workers=2")
    assert_clear_error(
        done, "failed at 2 of 4 points", "fatal at k=3, c=0.0497871, delta=0: it kills the worker"
    )
    assert (
        "fatal at k=4, c=0.0497871, delta=0: policy fatal raised KeyError: 'four' (rules.py, line 18)"
        in done.stderr
    )
    results = stored("out")
    assert results.complete.values.ravel().tolist() == [True, False, False, True]
    assert results.value.sel(policy="blinkered").notnull().all()
    assert_resumes(run, gate, *overrides)
    assert computed(capsys.readouterr().err)[0] == 2


def test_a_signal_waits_for_work_that_must_not_be_torn():
    finished = []

    def work():
        with signals.put_off():
            signal.raise_signal(signal.SIGINT)
            finished.append(True)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        work()
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert finished


def test_a_worker_whose_results_cannot_be_fetched_is_named_and_then_left_out(tmp_path, start):
    with DaskProcesses(tmp_path) as cluster, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # it never listens, as behind a one-way firewall
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        line = [*DASK, "worker", cluster.address, "--no-nanny", "--nthreads", "1"]
        line += ["--listen-address", "tcp://127.0.0.1:0", "--contact-address", address]
        start([*line, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL)
        settings = "grid.k=range(2,40)", "grid.c=0.05", "bounds=[simple]", "policies=[]", "plots=false"
        with Client(cluster.address) as client:
            client.wait_for_workers(1)
            with pytest.raises(sweep.SweepError, match=f"cannot fetch results from any worker .{address}"):
                sweep.run(*settings, "cluster.timeout=2", client=client)
            cluster.add_worker()
            client.wait_for_workers(2)
            assert sweep.run(*settings, "cluster.timeout=2", client=client).complete.all()


def test_workers_that_run_no_task_end_the_wait(shared_cluster, monkeypatch):
    monkeypatch.setattr(connection, "_PAUSE_SECONDS", 0.1)
    monkeypatch.setattr(connection, "_FETCH_SECONDS", 0.1)
    with Client(shared_cluster.address) as client:
        client.wait_for_workers(2)
        watched = connection.Connection(client, timeout=0.5)
        watched.check()
        with pytest.raises(sweep.SweepError, match="connect to each other"):
            wait_for(lambda: watched.check_work_goes_on(has_arrivals=False), seconds=30)
