"""The settings and operations that the agent, FRR and BIRD share."""

import signal
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

# A daemon sees its own interfaces under /sys, and its node's directory in place of each folder that is named.
PRIVATE_MOUNTS = """
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /run
for folder; do mkdir -p "$folder"; mount --bind "$0" "$folder"; done
echo ready
exec sleep infinity
"""


@dataclass(frozen=True)
class Settings:
    """One router's settings, in no daemon's words. Costs, areas and network types come from its links."""

    protocol: str = "ospf"  # ospf | rip | gossip
    round: int = 5  # seconds between RIP's updates, or gossip's rounds; six missed ones are a time-out
    hello: int = 1
    dead: int = 4
    retransmit: int = 5
    bfd_ms: int | None = None  # None: no BFD
    bfd_multiplier: int = 3
    security: str = "none"  # none | plain | md5 | hmac-sha256 | encrypt
    keys: tuple[tuple[int, str], ...] = ()  # (id, secret); the first one signs
    stub_areas: tuple[int, ...] = ()
    totally_stubby_areas: tuple[int, ...] = ()
    nssas: tuple[int, ...] = ()
    ranges: tuple[tuple[int, str], ...] = ()  # (area, prefix)
    virtual_links: tuple[tuple[int, str], ...] = ()  # (transit area, router id)
    redistribute_static: bool = False  # the kernel's routes of protocol "static"
    external_type: int = 2
    external_metric: int = 20
    loopback_area: int = 0
    fastest: bool = True  # FRR's own delays at their least; False leaves its defaults
    opaque: bool = False  # FRR floods opaque LSAs, as the other two always do
    tunnels: bool = False  # the agent repairs through tunnels
    agent: Mapping = field(default_factory=dict)  # further top-level keys of the agent's file


class Daemon(ABC):
    """A routing daemon on a node. It runs its protocol on the loopback and on every interface of the node."""

    private_folders = ("/var/tmp",)  # it leaves nothing in the host's

    def __init__(self, node, settings=None):
        self.node = node
        self.settings = settings or Settings()
        self.processes = []
        self.log_file = node.directory / "log"
        node.daemon = self
        # Made now, so that a timed start does not include it.
        mounting = ("unshare", "--mount", "sh", "-ec", PRIVATE_MOUNTS, node.directory, *self.private_folders)
        self._mounts = node.spawn(*mounting, stdout=subprocess.PIPE)
        if not self._mounts.stdout.readline():
            raise RuntimeError(f"could not give {node} its own mounts")

    def __repr__(self):
        return f"{type(self).__name__} on {self.node.name}"

    @abstractmethod
    def write_configuration(self): ...

    @abstractmethod
    def launch(self):
        """Start the processes, with the configuration already written."""

    @abstractmethod
    def reload(self):
        """Make the running daemon follow its written configuration."""

    @abstractmethod
    def neighbors(self):
        """Each neighbour's state by its address: "Full", "2-Way"."""

    @abstractmethod
    def bfd_sessions(self):
        """Each session's state by the peer's address, in lower case: "up", "down"."""

    @abstractmethod
    def ospf_routes(self):
        """(kind, metric) by prefix. The kinds are "intra-area", "inter-area", "external-1", "external-2"."""

    def start(self):
        self.write_configuration()
        self.launch()
        return self

    def reconfigure(self, **changes):
        """Apply changed settings, and changes to the node's interfaces, without a restart."""
        self.settings = replace(self.settings, **changes)
        self.write_configuration()
        self.reload()

    def stop(self):
        """End it with SIGTERM, and return the exit statuses."""
        return self._end(signal.SIGTERM)

    def kill(self):
        return self._end(signal.SIGKILL)

    def freeze(self):
        self.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.send_signal(signal.SIGCONT)

    def send_signal(self, number):
        for process in self.processes:
            process.send_signal(number)

    def full_neighbors(self):
        return {address for address, state in self.neighbors().items() if state == "Full"}

    def log(self):
        return self.log_file.read_text(errors="replace") if self.log_file.exists() else ""

    def _end(self, number):
        statuses = []
        while self.processes:
            process = self.processes.pop()
            process.send_signal(number)
            statuses.append(process.wait(60))
        return statuses

    def _spawn(self, *command, **options):
        with self.log_file.open("a") as log:
            wrapper = ("nsenter", "--mount", "--target", self._mounts.pid, "--wd=.")
            self.processes.append(
                self.node.spawn(*wrapper, *command, stdout=log, stderr=subprocess.STDOUT, **options)
            )
