"""Several hosts on one machine: network namespaces joined by a bridge in one of them. Needs root and `ip`."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


class Host:
    def __init__(self, name, number):
        self.name, self.address = name, f"10.213.0.{number}"
        self.prefix = ["ip", "netns", "exec", name]

    def link(self, state):
        ip("-n", self.name, "link", "set", "eth0", state)


def can_make_hosts():
    if os.geteuid() or not shutil.which("ip"):
        return False
    return not subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode


@contextmanager
def hosts(count):
    """They can reach each other, and nothing else."""
    switch, *made = (Host(f"sweep-{os.getpid()}-{number}", number) for number in range(count + 1))
    with ExitStack() as stack:
        for host in (switch, *made):
            ip("netns", "add", host.name)
            stack.callback(ip, "netns", "delete", host.name)
        ip("-n", switch.name, "link", "add", "bridge0", "up", "type", "bridge")
        for number, host in enumerate(made):
            peer = "peer", "name", "eth0", "netns", host.name
            ip("-n", switch.name, "link", "add", f"port{number}", "type", "veth", *peer)
            ip("-n", switch.name, "link", "set", f"port{number}", "master", "bridge0", "up")
            ip("-n", host.name, "address", "add", f"{host.address}/24", "dev", "eth0")
            ip("-n", host.name, "link", "set", "lo", "up")
            host.link("up")
        yield made
