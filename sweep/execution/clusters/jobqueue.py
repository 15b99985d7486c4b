"""`cluster=slurm` and `cluster=pbs`: batch jobs, through dask-jobqueue."""

import re
import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.config
from distributed import Security

from sweep.config.cluster import job_memory, walltime_seconds
from sweep.errors import SweepError
from sweep.execution.clusters import lifetime
from sweep.execution.clusters.job_logs import ENDED
from sweep.execution.clusters.job_watch import JobWatch
from sweep.execution.connection import Connection

# Options that are lists of lines or words, with their former names.
_LISTS = {
    "job_script_prologue": "env_extra",
    "worker_extra_args": "extra",
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
}
_CLUSTER_ONLY = ("scheduler_options", "shared_temp_directory", "silence_logs", "name")


def _job_options(settings: Mapping[str, Any], out: Path) -> dict[str, Any]:
    walltime = walltime_seconds(settings["walltime"])
    margin = min(walltime // 3, 300)  # to start up, and to finish the task in hand
    options = {
        **{key: str(settings[key]) for key in ("queue", "account", "interface") if settings[key] is not None},
        "memory": job_memory(settings),
        "walltime": f"{walltime // 3600:02d}:{walltime // 60 % 60:02d}:{walltime % 60:02d}",
        "cores": settings["cores"],
        "processes": settings["cores"],  # one thread each, so Python rules run in parallel too
        "job_name": "bayes-sweep",
        "log_directory": str(out.resolve() / "jobs"),
        **settings["options"],
    }
    ours = {
        "job_script_prologue": [
            f"trap 'echo {ENDED} >&2' EXIT",
            "export NUMBA_NUM_THREADS=1",
            # A paused worker has nothing to spill, and would never resume.
            "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",
        ],
        "worker_extra_args": [
            *("--lifetime", f"{walltime - margin}s", "--lifetime-stagger", f"{margin // 4}s"),
            *("--no-dashboard", "--dashboard-address", lifetime.LOOPBACK_PORT),
        ],
    }
    for name, old_name in _LISTS.items():
        given = _given(settings, name) or _given(settings, old_name) or []
        options.pop(old_name, None)
        options[name] = [
            *ours.get(name, []),
            *map(str, given if isinstance(given, list | tuple) else [given]),
        ]
    return options


def _given(settings: Mapping[str, Any], name: str) -> Any:
    """An option from our config, or else from the user's jobqueue.yaml, which an argument would hide."""
    section = settings["options"].get("config_name") or lifetime.cluster_class(settings).job_cls.config_name
    return settings["options"].get(
        name, dask.config.get(f"jobqueue.{section}.{name.replace('_', '-')}", None)
    )


def job_script(settings: Mapping[str, Any], out: Path) -> str:
    """What each job would run. This starts nothing and writes nothing."""
    options = {key: value for key, value in _job_options(settings, out).items() if key not in _CLUSTER_ONLY}
    if settings["tls"]:
        files = {f"tls_{part}": f"<temporary-{part}>" for part in ("ca_file", "worker_key", "worker_cert")}
        options |= {"protocol": "tls://", "security": Security(**files)}
    # A job creates its log folder as soon as it is made, so the script is written with one that exists.
    logs, stand_in = options["log_directory"], str(Path(__file__).parent)
    address = f"{'tls' if settings['tls'] else 'tcp'}://<scheduler>"
    try:
        job = lifetime.cluster_class(settings).job_cls(
            address, name="<name>", **options | {"log_directory": stand_in}
        )
    except (TypeError, ValueError) as error:
        raise SweepError(f"the job script cannot be made: {error}. Check the cluster settings.") from None
    return str(job.job_script()).replace(stand_in, str(logs))


@contextmanager
def _private_folder(path: Path) -> Iterator[Path]:
    shutil.rmtree(path, ignore_errors=True)  # a killed run leaves it
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def _new_certificate(folder: Path) -> Security:
    """A self-signed certificate for this run, in files that the jobs can read."""
    temporary, certificate, key = Security.temporary(), folder / "cert.pem", folder / "key.pem"
    certificate.write_text(temporary.tls_ca_file)
    key.touch(mode=0o600)
    key.write_text(temporary.tls_worker_key)
    files = {
        f"tls_{role}_{part}": str(path)
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", certificate), ("key", key))
    }
    return Security(require_encryption=True, tls_ca_file=str(certificate), **files)


@contextmanager
def connect(settings: Mapping[str, Any], out: Path) -> Iterator[Connection]:
    cluster_class, options = lifetime.cluster_class(settings), _job_options(settings, out)
    command = shlex.split(cluster_class.job_cls.submit_command)[0]
    if shutil.which(command) is None:
        raise SweepError(
            f"cluster={settings['kind']} needs the command {command}, which is not on the PATH. Run this "
            "on a login node."
        )
    if re.search(r"[\s'\"`$%&;|<>()*?#\\]", options["log_directory"]):
        raise SweepError(
            f"a job script cannot hold the path {options['log_directory']}. Choose an out with no spaces, "
            "quotes or other signs of the shell."
        )
    options["scheduler_options"] = lifetime.scheduler_options(settings) | (
        _given(settings, "scheduler_options") or {}
    )
    watch = JobWatch(command, Path(options["log_directory"]))

    def make() -> Any:
        security = {"security": _new_certificate(keys)} if settings["tls"] else {}
        return cluster_class(job_cls=watch.reporting(cluster_class.job_cls), **security | options)

    with _private_folder(out.resolve() / "jobs" / "tls") as keys, lifetime.started(make) as (cluster, client):
        watch.start_watching(cluster, keys.stat().st_mtime)  # by the file system's own clock
        # Adapting also replaces the jobs that the watch gives up.
        fewest = settings["jobs"] if settings["min_jobs"] is None else settings["min_jobs"]
        cluster.adapt(minimum_jobs=fewest, maximum_jobs=settings["jobs"], target_duration="1s", wait_count=10)
        threads = settings["jobs"] * settings["cores"]
        yield Connection(client, settings["timeout"], threads, watch)
