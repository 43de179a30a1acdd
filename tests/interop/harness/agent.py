"""The agent, run from this source tree."""

import json
import os
import socket
import subprocess
import sys
import sysconfig
from functools import cache
from ipaddress import IPv4Address
from pathlib import Path

import tomli_w

from router_lab.deploy.bytecode import header_of, pyc_of
from router_lab.host.line_tables import shorten_file
from router_lab.host.wheel_store import OPTIMIZE_IN_IMAGES, bytecode_of

from .daemon import Daemon

PROJECT = Path(__file__).resolve().parents[3]
BYTECODE = Path(sys.prefix, "node-bytecode")  # as a node has it
ENVIRONMENT = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}  # that of router-agent.service


@cache
def _node_python():
    """The command that runs a program as a node does: see templates/launcher.py.j2.

    It is Debian's own Python wherever that can load the libraries of ours.
    """
    debian = Path("/usr/bin/python{}.{}".format(*sys.version_info))
    python = (debian if debian.exists() else sys.executable, "-ISOO", "-X", f"pycache_prefix={BYTECODE}")
    for source in (PROJECT / "router_agent").rglob("*.py"):
        _compile(source)
    imports = "import hmac, router_agent.cli, router_agent.linux.daemon, router_agent.security.cipher"
    before = _compiled_libraries()
    subprocess.run([*python, "-c", _with_libraries(imports)], check=True)
    for pyc, _ in _compiled_libraries() - before:
        shorten_file(pyc)
    return python


def _compiled_libraries():
    return {(pyc, pyc.stat().st_mtime_ns) for pyc in BYTECODE.rglob("*.pyc")}


def _compile(source):
    name = Path(bytecode_of(source.name, OPTIMIZE_IN_IMAGES)).name
    target, text = BYTECODE / source.parent.relative_to("/") / name, source.read_bytes()
    if not (target.exists() and target.read_bytes().startswith(header_of(text))):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_suffix(f".{os.getpid()}")  # another worker's agents may be reading the target
        draft.write_bytes(pyc_of(text, str(source), OPTIMIZE_IN_IMAGES))
        draft.replace(target)


def _with_libraries(program):
    return f"import sys; sys.path[:0] = {[str(PROJECT), sysconfig.get_path('purelib')]}; {program}"


class Agent(Daemon):
    @property
    def config_file(self):
        return self.node.directory / "agent.toml"

    @property
    def socket_file(self):
        return self.node.directory / "control.sock"

    def configuration(self):
        """Only keys that take effect, since the agent warns of the others."""
        settings = self.settings
        timers = {
            "ospf": self._ospf(),
            "rip": {"update_interval": settings.round},
            "gossip": {"interval": settings.round},
        }
        loopback = {"area": str(IPv4Address(settings.loopback_area))} if settings.protocol == "ospf" else {}
        data = {
            "name": self.node.name,
            "router_id": self.node.router_id,
            "protocol": settings.protocol,
            settings.protocol: timers[settings.protocol],
            "state_dir": str(self.node.directory / "state"),
            "redistribute": ["static"] if settings.redistribute_static else [],
            "control": {"socket": str(self.socket_file)},
            "security": {"mode": settings.security},
            "interfaces": [{"name": "lo", **loopback}, *map(self._interface, self.node.interfaces)],
        }
        if self.node.is_ipv6:
            data["families"] = ["ipv6"]
        if settings.tunnels:
            data["protection"] = {"tunnels": True}
        if settings.bfd_ms:
            data["bfd"] = {
                "enabled": True,
                "interval_ms": settings.bfd_ms,
                "multiplier": settings.bfd_multiplier,
            }
        if settings.keys:
            signing, *accepted = ({"key_id": number, "key": secret} for number, secret in settings.keys)
            data["security"] |= {**signing, "accept": accepted}
        return data | dict(settings.agent)

    def _ospf(self):
        settings = self.settings
        areas = [{"id": str(IPv4Address(area)), "stub": True} for area in settings.stub_areas]
        areas += [
            {"id": str(IPv4Address(area)), "stub": True, "summary": False}
            for area in settings.totally_stubby_areas
        ]
        areas += [{"id": area, "nssa": True} for area in settings.nssas]
        areas += [{"id": area, "ranges": [prefix]} for area, prefix in settings.ranges]
        data = {
            "virtual_links": [{"area": area, "router_id": far} for area, far in settings.virtual_links],
            "hello_interval": settings.hello,
            "dead_interval": settings.dead,
            "retransmit_interval": settings.retransmit,
            "areas": areas,
        }
        if settings.redistribute_static or settings.agent.keys() & {"redistribute", "default_originate"}:
            data |= {"external_type": settings.external_type, "external_metric": settings.external_metric}
        return data

    def _interface(self, interface):
        segment, protocol = interface.segment, self.settings.protocol
        data = {"name": interface.name}
        if protocol != "rip" or self.settings.agent.get("rip", {}).get("metric") == "cost":
            data["cost"] = interface.cost
        if protocol != "ospf":
            return data
        data |= {"network": segment.network, "area": str(IPv4Address(segment.area))}
        if segment.network == "broadcast":
            data["priority"] = interface.priority
        if segment.network == "point-to-multipoint":
            data["neighbors"] = [
                {"address": far.address} for far in segment.interfaces if far is not interface
            ]
        return data

    def write_configuration(self):
        _node_python()  # compiles before anything is timed
        self.config_file.write_text(tomli_w.dumps(self.configuration()))
        self.config_file.chmod(0o600)

    def launch(self):
        program = _with_libraries("from router_agent.cli import main; sys.exit(main())")
        command = *_node_python(), "-c", program, "--config", self.config_file
        self._spawn(*command, cwd=PROJECT, env=os.environ | ENVIRONMENT)

    def reload(self):
        self.command("reload")

    def request(self, command, args=None):
        """The control socket's whole reply."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(30)
            connection.connect(str(self.socket_file))
            connection.sendall(json.dumps({"command": command, "args": args}).encode() + b"\n")
            with connection.makefile("rb") as replies:
                line = replies.readline()
        if not line:
            raise ConnectionError(f"{self} closed its control socket")
        return json.loads(line)

    def command(self, command, args=None):
        """The data of a reply, which must be a success."""
        reply = self.request(command, args)
        assert reply["success"], f"{self} refused {command}: {reply['message']}"
        return reply["data"]

    def neighbors(self):
        return {row["ip_address"]: row["state"] for row in self.command("neighbors")}

    def bfd_sessions(self):
        return {row["ip_address"]: row["state"].lower() for row in self.command("bfd")}

    def ospf_routes(self):
        return {row["destination"]: (row["source"], row["metric"]) for row in self.command("routing_table")}
