"""Local, existing and custom clusters, and the scripts of batch jobs."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, Security

import sweep
from tests.common import (
    COMMAND,
    SMALL,
    assert_clear_error,
    assert_same_bits,
    command,
    computed,
    stored,
    succeed,
    wait_for,
)
from tests.dask_processes import DaskProcesses

TINY = ["grid.k=2", "grid.log_c=-3", "bounds=[whittle]", "policies=[]", "plots=false", "out=out"]


def test_one_worker_gives_the_bits_of_two_and_runs_quietly(run):
    overrides = [*SMALL, "policies=[kg1/eoc,top_two/kg1,lookahead]", "mc.gap_precision=0.1"]
    done = succeed(*overrides, "out=one", "cluster.workers=1")
    assert_same_bits(stored("one"), run(*overrides, "out=two"))
    assert [
        line
        for line in done.stderr.splitlines()
        if "points" not in line and not line.startswith(("Computed", "Writing"))
    ] == []
    assert "In one: " in done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is no template")
@pytest.mark.parametrize("is_forked", [True, False])
def test_workers_are_forks_of_one_process_unless_it_cannot_start(is_forked, tmp_path_factory):
    Path("rule.py").write_text(
        "import os, sys\n"
        "def telling(posterior):\n"
        "    with open('seen', 'w') as file:\n"
        "        print('sweep.execution.clusters.preloaded' in sys.modules, end=' ', file=file)\n"
        "        print(os.environ['OMP_NUM_THREADS'], os.environ['NUMBA_NUM_THREADS'], end='', file=file)\n"
    )
    temporary = tmp_path_factory.mktemp("t" if is_forked else "too_long_for_the_name_of_a_socket" * 3)
    variables = os.environ | {"TMPDIR": str(temporary), "OMP_NUM_THREADS": "3", "NUMBA_NUM_THREADS": "2"}
    succeed(
        *TINY, "rules=rule.py", "policies=telling", "mc.replications=2", "cluster.workers=1", env=variables
    )
    forked, *threads = Path("seen").read_text().split()
    assert threads == ["3", "1"]
    assert forked == str(is_forked) or sys.version_info >= (3, 13)  # which finds a shorter name


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(
        f"import sweep\nprint(sweep.run(*{TINY}, 'cluster.workers=1').complete.item())\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=200)
    assert (done.stdout, "Traceback" in done.stderr) == ("True\n", False)


def test_the_callers_client_is_used_and_each_solve_runs_once(shared_cluster, capsys):
    with Client(shared_cluster.address, set_as_default=False) as client:
        sweep.run(*SMALL, "grid.delta=[0,0.1]", "mc.target_se=1e-4", client=client)
        assert computed(capsys.readouterr().err)[1] == 2
        assert client.submit(abs, -1).result() == 1
        tasks = client.run_on_scheduler(
            lambda dask_scheduler: [str(entry[0]) for entry in dask_scheduler.transition_log]
        )
        assert {key.partition("-")[0] for key in tasks} >= {"solve", "units"}


def test_tls_and_a_scheduler_file(tmp_path):
    security = Security.temporary()
    Path("cert.pem").write_text(security.tls_ca_file)
    Path("key.pem").write_text(security.tls_client_key)
    files = {"ca-file": tmp_path / "cert.pem", "cert": tmp_path / "cert.pem", "key": tmp_path / "key.pem"}
    with DaskProcesses(
        tmp_path, ["--protocol=tls", *(f"--tls-{part}={path}" for part, path in files.items())]
    ) as cluster:
        cluster.add_worker()
        joined = "cluster=existing", f"cluster.scheduler_file={cluster.file}"
        assert_clear_error(command(*TINY, *joined, "cluster.timeout=1"), "cannot reach", "TLS")
        succeed(
            *TINY, *joined, *(f"cluster.tls_{part.replace('-', '_')}={path}" for part, path in files.items())
        )
        assert stored("out").complete.all()
        assert [process.poll() for process in cluster.processes] == [None, None]


def test_an_unreachable_scheduler():
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert_clear_error(
            command(*TINY, "cluster=existing", f"cluster.address={address}", "cluster.timeout=1"), address
        )
    with pytest.raises(sweep.SweepError, match=r"scheduler file none\.json"):
        sweep.run(*TINY, "cluster=existing", "cluster.scheduler_file=none.json", "cluster.timeout=0.1")


def test_workers_that_are_absent_or_have_the_wrong_package(tmp_path):
    Path("missing").mkdir()
    Path("missing/sitecustomize.py").write_text("import sys\nsys.modules['sweep'] = None\n")
    shutil.copytree(Path(sweep.__file__).parent, "other/sweep")
    with Path("other/sweep/limits.py").open("a") as file:
        file.write("HORIZON = 5\n")
    with DaskProcesses(tmp_path, environment={"PYTHONPATH": str(tmp_path / "missing")}) as cluster:
        assert_clear_error(
            command(*TINY, *cluster.overrides, "cluster.timeout=1"), "no workers", "cluster.timeout"
        )
        for folder, words in (("missing", "cannot import it"), ("other", "has version")):
            worker = cluster.add_worker({"PYTHONPATH": str(tmp_path / folder)})
            assert_clear_error(command(*TINY, *cluster.overrides), "Install the same bayes-sweep", words)
            worker.kill()


def test_any_cluster_class_by_config_with_tls_on():
    options = [
        f"cluster.options.{each}" for each in ("n_workers=1", "threads_per_worker=2", "host=127.0.0.1")
    ]
    succeed(*TINY, "cluster=custom", "cluster.target=distributed.LocalCluster", *options)
    assert stored("out").complete.all()
    assert "tls://127.0.0.1" in Path("out/sweep.log").read_text()
    assert_clear_error(
        command(*TINY, "grid.k=3", "cluster=custom", "cluster.target=distributed.Nothing"),
        "cannot be imported",
    )


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p short", "#SBATCH -A lab", "#SBATCH -t 00:30:00"]),
        ("pbs", ["#PBS -q short", "#PBS -A lab"]),
    ],
)
def test_a_dry_run_prints_the_job_script(kind, lines):
    keys = "queue=short", "account=lab", "walltime=00:30:00", "interface=ib0"
    script = succeed(*TINY, f"cluster={kind}", *(f"cluster.{key}" for key in keys), "dry_run=true").stdout
    for expected in (*lines, "--interface ib0", "--lifetime 1500s", "--tls-key", "--no-dashboard"):
        assert expected in script
    assert not list(Path().iterdir())


def test_no_batch_system_is_a_clear_error():
    assert_clear_error(
        command(*TINY, "cluster=pbs", env=os.environ | {"PATH": str(Path.cwd())}), "needs the command qsub"
    )


def script_of(*overrides, kind="slurm", **variables):
    return succeed(*TINY, f"cluster={kind}", *overrides, "dry_run=true", env=os.environ | variables).stdout


def test_settings_reach_the_job_script_as_typed():
    settings = (
        "account=2022_202",
        "queue=short,long",
        "cores=8",
        "options.job_script_prologue='module load python'",
    )
    script = script_of(*(f"cluster.{setting}" for setting in settings))
    for expected in ("-A 2022_202\n", "-p short,long\n", "--mem=8G\n", "\nmodule load python\n"):
        assert expected in script
    assert "walltime=26:00:00" in script_of("cluster.walltime=1-02:00:00", kind="pbs")


def test_the_users_jobqueue_yaml_is_kept():
    Path("jobqueue.yaml").write_text(
        "jobqueue: "
        "{slurm: {job-script-prologue: [module load mine], worker-extra-args: [--resources, GPU=1]}}"
    )
    script = script_of(DASK_CONFIG=str(Path("jobqueue.yaml").resolve()))
    for expected in ("\nmodule load mine\n", "--resources GPU=1", "--lifetime 3300s", "NUMBA_NUM_THREADS"):
        assert expected in script


def test_a_paused_worker_holds_nothing_up(tmp_path, start):
    Path("rule.py").write_text(
        "import time, distributed\n"
        "def pausing(posterior):\n"
        "    worker = distributed.get_worker()\n"
        "    time.sleep(0.01)\n"
        "    if worker.name == 'short':\n"
        "        worker.memory_manager.memory_limit = 1\n"
    )
    grid = *TINY, "grid.delta=range(0,200)", "rules=rule.py", "policies=pausing", "mc.replications=2"
    with DaskProcesses(tmp_path) as cluster:
        cluster.add_worker({"DASK_DISTRIBUTED__WORKER__MEMORY__SPILL": "False"}, "--name=short")
        with Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(1)
            process = start([*COMMAND, *grid, *cluster.overrides])
            wait_for(lambda: not client.sync(client.scheduler.ncores_running), pause=0.2)
        assert_clear_error(
            command(*TINY, *cluster.overrides, "cluster.timeout=1", "out=other"), "is paused", "memory"
        )
        cluster.add_worker()
        messages = process.communicate(timeout=120)[1]
    assert process.returncode == 0, messages


def test_another_python_is_named(tmp_path):
    """They only claim another version, so that the test needs no second Python."""

    def claim():
        sys.version_info = 3, 99, 0, "final", 0

    with DaskProcesses(tmp_path) as cluster, Client(cluster.address, set_as_default=False) as client:
        cluster.add_worker()
        client.wait_for_workers(1)
        sweep.run(*TINY, "out=warm", client=client)  # so that nothing is imported afterwards
        for change, words in ((client.run, "a worker on"), (client.run_on_scheduler, "the scheduler at")):
            change(claim)
            with pytest.raises(sweep.SweepError, match=f"{words} .* runs Python 3.99"):
                sweep.run(*TINY, client=client)


def test_a_local_worker_is_not_given_up_when_it_dies_again():
    Path("rule.py").write_text(
        "import os\n"
        "def flaky(posterior):\n"
        "    if (deaths := len(os.listdir('deaths'))) < 2:\n"
        "        open(f'deaths/{deaths}', 'w').close()\n"
        "        os._exit(9)\n"
    )
    Path("deaths").mkdir()
    # Dask gives up a worker that is still away this long after it left.
    impatient = os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "10ms"}
    succeed(
        *TINY, "rules=rule.py", "policies=flaky", "cluster.workers=1", "cluster.timeout=30", env=impatient
    )
    assert len(list(Path("deaths").iterdir())) == 2
