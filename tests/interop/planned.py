"""A topology in bare namespaces, where each daemon runs the very file that a lab would give it."""

import json
import tomllib
from collections import defaultdict

import tomli_w
import yaml

from router_lab.analysis import Expected
from router_lab.observe.checks import route_differences
from router_lab.observe.kernel import usable_routes
from router_lab.topology import Daemon, load_plan
from tests.daemon_files import carrier_script, daemon_file
from tests.interop.harness import Agent, Bird, Frr, Settings, wait_for_value


class PlannedAgent(Agent):
    def write_configuration(self):
        own = {"state_dir": str(self.node.directory), "control": {"socket": str(self.socket_file)}}
        self.config_file.write_text(tomli_w.dumps(tomllib.loads(self.text) | own))


class PlannedBird(Bird):
    def write_configuration(self):
        (self.node.directory / "bird.conf").write_text(self.text.replace("log syslog", "log stderr"))


class PlannedFrr(Frr):
    def _sections(self):
        return {}

    def write_configuration(self):
        self._write("frr.conf", self.text.replace("log syslog", "log stdout"))


class PlannedNetwork:
    """The topology has only routers, and links that are mappings. It gets the harness's addresses."""

    def __init__(self, network, topology):
        data = yaml.safe_load(topology)
        for number, link in enumerate(data["links"]):
            link["subnet"] = f"10.1.{number}.0/24"
        data["agent"] = {"bfd": {"enabled": False}} | data.get("agent", {})  # a busy machine would trip it
        path = network.directory / "topology.yml"
        path.write_text(json.dumps(data))
        self.plan = load_plan(path)
        self.nodes = {name: network.node(name) for name in self.plan.nodes}
        self.links = {
            name: (network.cable if link.is_cable else network.switch)(
                *(self.nodes[end.node] for end in link.ends)
            )
            for name, link in self.plan.links.items()
        }
        for name, node in self.nodes.items():
            self._start(self.plan.nodes[name], node)

    def _start(self, planned, node):
        node.ip(*(f"link set {own.name} mtu {self.plan.links[own.link].mtu}" for own in planned.interfaces))
        self.add_static_routes(planned.name)
        if planned.daemon is Daemon.FRR and planned.routes:
            node.spawn("sh", "-c", carrier_script(self.plan, planned.name))
        if planned.routing:
            kind = {Daemon.AGENT: PlannedAgent, Daemon.FRR: PlannedFrr, Daemon.BIRD: PlannedBird}
            daemon = kind[planned.daemon](node, Settings(protocol=self.plan.protocol))
            daemon.text = daemon_file(self.plan, planned.name)
            daemon.start()

    def add_static_routes(self, name):
        """As systemd-networkd does on a node, also when a shut interface is back."""
        next_hops = defaultdict(list)
        for route in self.plan.nodes[name].routes:
            next_hops[route.to, route.metric] += [f"nexthop via {route.via}"] if route.via else []
        for (prefix, metric), hops in next_hops.items():
            kind = "unicast" if hops else "blackhole"
            self.nodes[name].ip(
                f"route replace {kind} {prefix} metric {metric} proto static {' '.join(hops)}"
            )

    def mismatches(self, failures=None):
        """What `routerlab verify` would say of the kernels' routes."""
        expected = Expected(self.plan, failures)
        return [
            line
            for name, node in self.nodes.items()
            for line in route_differences(
                expected,
                self.plan.nodes[name],
                usable_routes(json.loads(node.run("ip", "-4", "-json", "route"))),
            )
        ]

    def wait_until_as_expected(self, failures=None):
        wait_for_value(lambda: self.mismatches(failures), [], "the planned routes", interval=0.3)
