"""Debian's FRR, 8.4 or 10: zebra, ospfd, ospf6d or ripd, bfdd where BFD is on, and any mgmtd."""

import json
import socket
from ipaddress import IPv4Address
from pathlib import Path

from .daemon import Daemon
from .waiting import wait_for

PROGRAMS = Path("/usr/lib/frr")
# From FRR 9 on, mgmtd holds the configuration of some daemons, and those read no file of their own.
HAS_MGMTD = (PROGRAMS / "mgmtd").exists()
FASTEST = [" timers throttle spf 0 1 10", " timers throttle lsa all 0", " timers lsa min-arrival 0"]
# The kernel deletes next-hop objects when carrier is lost. Zebra 8.4 may go on using them, and then never
# installs those routes again.
ZEBRA = ["no zebra nexthop kernel enable"]
ROUTE_KINDS = {"N": "intra-area", "N IA": "inter-area", "N E1": "external-1", "N E2": "external-2"}


def _for_ospf6d(sections):
    """It has the same commands under other names, less a few."""

    def renamed(line):
        return line.replace("ip ospf", "ipv6 ospf6").replace("ospf router-id", "ospf6 router-id")

    lacking = ("throttle lsa", "capability opaque", "default-cost")
    return {
        heading.replace("ospf", "ospf6"): [
            renamed(line) for line in lines if not any(w in line for w in lacking)
        ]
        for heading, lines in sections.items()
    }


class Frr(Daemon):
    # FRR's daemons find their files and each other's sockets there.
    private_folders = (*Daemon.private_folders, "/etc/frr", "/run/frr", *["/var/lib/frr"] * HAS_MGMTD)
    _applied = ()

    def _interface(self, interface):
        settings, segment = self.settings, interface.segment
        lines = [
            f" ip ospf network {segment.network}",
            f" ip ospf cost {interface.cost}",
            f" ip ospf priority {interface.priority}",
            f" ip ospf hello-interval {settings.hello}",
            f" ip ospf dead-interval {settings.dead}",
            f" ip ospf retransmit-interval {settings.retransmit}",
        ]
        if settings.security == "md5":
            lines.append(" ip ospf authentication message-digest")
            # FRR signs with the key that it was given last.
            lines += [f" ip ospf message-digest-key {id} md5 {key}" for id, key in reversed(settings.keys)]
        elif settings.security == "plain":
            lines += [" ip ospf authentication", f" ip ospf authentication-key {settings.keys[0][1]}"]
        elif settings.security == "hmac-sha256" and self.node.is_ipv6:
            lines.append(
                " ip ospf authentication key-id {} hash-algo hmac-sha-256 key {}".format(*settings.keys[0])
            )
        elif settings.security != "none":
            raise ValueError(f"the harness gives FRR no {settings.security}")
        if settings.bfd_ms:
            lines += [" ip ospf bfd", " ip ospf bfd profile timers"]
        return [*lines, f" ip ospf area {IPv4Address(segment.area)}"]

    @property
    def _program(self):
        return f"{self.settings.protocol}d".replace("ospf", "ospf6" if self.node.is_ipv6 else "ospf")

    def _sections(self):
        """The protocol's configuration: the lines under each heading."""
        return {"ospf": self._ospf_sections, "rip": self._rip_sections}[self.settings.protocol]()

    def _rip_sections(self):
        settings = self.settings
        interface = [" ip rip split-horizon poisoned-reverse"]
        if settings.security == "md5":
            interface += [
                " ip rip authentication mode md5",
                f" ip rip authentication string {settings.keys[0][1]}",
            ]
        elif settings.security != "none":
            raise ValueError(f"the harness gives FRR no {settings.security}")
        router = [" version 2", " allow-ecmp", f" timers basic {settings.round} {6 * settings.round} 20"]
        router += [f" network {name}" for name in ("lo", *(each.name for each in self.node.interfaces))]
        router += [" redistribute kernel"] if settings.redistribute_static else []
        return {
            **{f"interface {each.name}": interface for each in self.node.interfaces},
            "router rip": router,
        }

    def _ospf_sections(self):
        settings = self.settings
        router = [f" ospf router-id {self.node.router_id}", " log-adjacency-changes"]
        router += FASTEST if settings.fastest else []
        router += [" capability opaque"] if settings.opaque else []
        router += [f" area {IPv4Address(area)} stub" for area in settings.stub_areas]
        router += [f" area {IPv4Address(area)} stub no-summary" for area in settings.totally_stubby_areas]
        stubs = settings.stub_areas + settings.totally_stubby_areas
        router += [f" area {IPv4Address(area)} default-cost 10" for area in stubs]
        router += [f" area {IPv4Address(area)} nssa" for area in settings.nssas]
        router += [f" area {IPv4Address(area)} range {prefix}" for area, prefix in settings.ranges]
        timers = f"hello-interval {settings.hello} dead-interval {settings.dead}"
        router += [
            f" area {IPv4Address(area)} virtual-link {far} {timers}" for area, far in settings.virtual_links
        ]
        if settings.redistribute_static:
            router.append(
                f" redistribute kernel metric {settings.external_metric} metric-type {settings.external_type}"
            )
        sections = {
            "interface lo": [f" ip ospf area {IPv4Address(settings.loopback_area)}"],
            **{f"interface {each.name}": self._interface(each) for each in self.node.interfaces},
            "router ospf": router,
        }
        return _for_ospf6d(sections) if self.node.is_ipv6 else sections

    def write_configuration(self):
        settings = self.settings
        routing = [line for heading, lines in self._sections().items() for line in (heading, *lines, "exit")]
        bfdd = [
            "bfd",
            " profile timers",
            f"  receive-interval {settings.bfd_ms}",
            f"  transmit-interval {settings.bfd_ms}",
            f"  detect-multiplier {settings.bfd_multiplier}",
        ]
        head = [f"hostname {self.node.name}", "log stdout informational", "log timestamp precision 3"]
        files = {"zebra": ZEBRA, self._program: routing, "bfdd": bfdd}
        if HAS_MGMTD:
            files = {"frr": [*ZEBRA, *routing, *(bfdd if settings.bfd_ms else ())]}
        for name, lines in files.items():
            self._write(f"{name}.conf", "\n".join([*head, *lines, ""]))

    def _write(self, name, text):
        (self.node.directory / name).write_text(text)
        (self.node.directory / name).chmod(0o644)

    def launch(self):
        self.launch_zebra()
        self.launch_protocols()

    def launch_zebra(self):
        for pattern in ("zserv.api", "*.vty", "mgmtd_*.sock"):
            for stale in self.node.directory.glob(pattern):
                stale.unlink()
        self._write("vtysh.conf", "")
        self._launched = []
        if HAS_MGMTD:
            self._launch("mgmtd")
            self._wait_for_socket("mgmtd_be.sock")
        self._launch("zebra", "-s", "90000000")  # the netlink buffer of Debian's /etc/frr/daemons

    def launch_protocols(self):
        self._wait_for_socket("zserv.api")  # a daemon that finds no zebra waits for seconds to try again
        if self.settings.bfd_ms:
            self._launch("bfdd")
        self._launch(self._program)
        if (self.node.directory / "frr.conf").exists():
            # As FRR's service does it: the daemons start bare, and vtysh hands each its lines.
            for name in self._launched:
                self._wait_for_socket(f"{name}.vty")
            self._vtysh("--inputfile", self.node.directory / "frr.conf")
        self._applied = self._sections()

    def _launch(self, name, *options):
        self._spawn(PROGRAMS / name, "-P", "0", *options)
        self._launched.append(name)

    def _wait_for_socket(self, name):
        wait_for((self.node.directory / name).exists, f"{name} on {self.node}", interval=0.005)

    def _vtysh(self, *options):
        self.node.run(
            "vtysh", "--vty_socket", self.node.directory, "--config_dir", self.node.directory, *options
        )

    def reload(self):
        wanted = self._sections()
        for heading, lines in wanted.items():
            before = self._applied.get(heading, [])
            added = [line for line in lines if line not in before]
            # A new value replaces the old one, which must then not be taken back.
            replaced = {line.rsplit(" ", 1)[0] for line in added}
            gone = [line for line in before if line not in lines and line.rsplit(" ", 1)[0] not in replaced]
            if added or gone:
                commands = ["configure terminal", heading, *added, *(f"no{line}" for line in gone)]
                self._vtysh(*(f"--command={command}" for command in commands))
        self._applied = wanted

    def vty(self, *commands, daemon=None):
        """The last command's output. vtysh would take a hundred times as long."""
        daemon = daemon or self._program
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(30)
            connection.connect(str(self.node.directory / f"{daemon}.vty"))
            for command in ("enable", *commands):
                connection.sendall(command.encode() + b"\0")
                reply = b""
                while reply[-4:-1] != b"\0\0\0":
                    if not (more := connection.recv(1 << 16)):
                        raise ConnectionError(f"{daemon} on {self.node} closed its terminal")
                    reply += more
                if reply[-1]:
                    raise RuntimeError(f'{daemon} on {self.node} refused "{command}": {reply[:-4].decode()}')
        return reply[:-4].decode()

    def neighbors(self):
        if self.node.is_ipv6:
            rows = json.loads(self.vty("show ipv6 ospf6 neighbor detail json")).values()
            return {row["linkLocalAddress"]: row["neighborState"].replace("Twoway", "2-Way") for row in rows}
        table = json.loads(self.vty("show ip ospf neighbor json")).get("neighbors", {})
        return {
            row.get("ifaceAddress") or row["address"]: (row.get("nbrState") or row["state"]).split("/")[0]
            for rows in table.values()
            for row in rows
        }

    def bfd_sessions(self):
        return {
            row["peer"]: row["status"] for row in json.loads(self.vty("show bfd peers json", daemon="bfdd"))
        }

    def ospf_routes(self):
        if self.node.is_ipv6:
            rows = json.loads(self.vty("show ipv6 ospf6 route detail json"))["routes"]
            return {
                prefix: (
                    row["pathType"].lower(),
                    row["metricCostE2" if row["pathType"] == "External-2" else "metricCost"],
                )
                for prefix, row in rows.items()
            }
        return {
            prefix: (ROUTE_KINDS[row["routeType"]], row.get("type2cost", row["cost"]))
            for prefix, row in json.loads(self.vty("show ip ospf route json")).items()
            if row["routeType"] in ROUTE_KINDS
        }
