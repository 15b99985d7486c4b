"""Check the `cluster` section, before anything starts."""

import importlib.util
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.inputs import checks

_MOST_WORKERS = 100_000
_LEAST_BYTES = 5e8  # for a worker: its libraries take half of that
_TLS_FILES = ("tls_ca_file", "tls_cert", "tls_key")


def check_cluster(given: Mapping[str, Any]) -> dict[str, Any]:
    """The section with its numbers converted."""
    cluster = dict(given)
    cluster["timeout"] = checks.positive("cluster.timeout", cluster.get("timeout"))
    for key, lowest in (("workers", 1), ("jobs", 1), ("cores", 1), ("min_jobs", 0)):
        if cluster.get(key) is not None or (key in cluster and key in ("jobs", "cores")):
            cluster[key] = checks.whole(f"cluster.{key}", cluster[key], lowest, _MOST_WORKERS)
    if "tls" in cluster:
        checks.flag("cluster.tls", cluster["tls"])
    if not isinstance(cluster.get("options", {}), dict):
        raise SweepError(
            "cluster.options is a section. Set one of its keys, as in cluster.options.name=value."
        )
    for key in ("queue", "account", "interface"):
        if isinstance(cluster.get(key), list):
            cluster[key] = ",".join(map(str, cluster[key]))
    for key in ("scheduler_file", *_TLS_FILES):
        if cluster.get(key) is not None:
            cluster[key] = str(local_path(str(cluster[key]), f"cluster.{key}"))
    if cluster["kind"] == "existing":
        _check_existing(cluster)
    if "target" in cluster:
        package = str(cluster["target"]).partition(".")[0]
        if "." not in str(cluster["target"]) or not package:
            raise SweepError("cluster.target must name a Dask cluster class, such as distributed.SSHCluster.")
        if cluster["tls"] and package == "dask_jobqueue" and importlib.util.find_spec(package):
            package = "cryptography"
        if importlib.util.find_spec(package) is None:
            fix = (
                "Install it with: pip install dask-jobqueue cryptography"
                if package in ("dask_jobqueue", "cryptography")
                else "Install it"
            )
            raise SweepError(f"cluster={cluster['kind']} needs the package {package}. {fix}.")
    if "walltime" in cluster:
        walltime_seconds(cluster["walltime"])
        job_memory(cluster)
        if (cluster["min_jobs"] or 0) > cluster["jobs"]:
            raise SweepError("cluster.min_jobs is above cluster.jobs, the most jobs at once. Lower it.")
    return cluster


def job_memory(cluster: Mapping[str, Any]) -> str:
    """The memory of one batch job."""
    from dask.utils import parse_bytes

    workers = checks.whole(
        "cluster.options.processes", cluster["options"].get("processes", cluster["cores"]), 1, _MOST_WORKERS
    )
    memory = str(cluster["options"].get("memory", cluster["memory"]) or f"{max(workers, 2)}GB")
    try:
        is_enough = parse_bytes(memory) >= _LEAST_BYTES * workers
    except ValueError:
        raise SweepError(f"cluster.memory must be a size with a unit, such as 4GB, not {memory}.") from None
    if not is_enough and memory.isdecimal():
        raise SweepError(
            f"cluster.memory={memory} has no unit, and would be bytes. Write {memory}MB or {memory}GB."
        )
    if not is_enough:
        raise SweepError(
            f"cluster.memory={memory} is for a whole job, and too little for {workers} workers, which need "
            f"500MB each at least. Raise it to {workers}GB, or leave it out."
        )
    return memory


def walltime_seconds(walltime: Any) -> int:
    """The length of HH:MM:SS or D-HH:MM:SS."""
    match = re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", str(walltime))
    days, hours, minutes, seconds = map(int, match.groups("0")) if match else (0, 0, 0, 0)
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if total < 60:
        raise SweepError(
            f"cluster.walltime must be a minute or more, as HH:MM:SS (quoted, in YAML), not {walltime!r}."
        )
    return total


def _check_existing(cluster: Mapping[str, Any]) -> None:
    if (cluster["address"] is None) == (cluster["scheduler_file"] is None):
        raise SweepError(
            "cluster=existing needs either cluster.address=tcp://host:port or cluster.scheduler_file=path."
        )
    for key in _TLS_FILES:
        if cluster[key] is not None and not Path(str(cluster[key])).is_file():
            raise SweepError(f"cluster.{key}: there is no file {cluster[key]}. Check the path.")
    is_tls = str(cluster["address"]).startswith("tls://") or any(cluster[key] for key in _TLS_FILES)
    if is_tls and not (cluster["tls_ca_file"] and cluster["tls_cert"]):
        raise SweepError(
            "TLS needs cluster.tls_ca_file and cluster.tls_cert, and cluster.tls_key if the key is apart."
        )
