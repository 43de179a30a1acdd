"""FRR runs a source's own configurations, and ends with the routes that the judge expects of its import."""

import pytest

from router_lab.importers import import_topology
from tests.interop.harness import Frr, wait_for_value
from tests.interop.harness.frr import ZEBRA
from tests.unit.importers.frr_labs import LABS, addresses_of, kathara_files
from tests.unit.importers.results import routes

pytestmark = pytest.mark.slow


class ConfiguredFrr(Frr):
    def __init__(self, node, configuration):
        super().__init__(node)
        ports = [
            f"interface {each.name}\nip ospf hello-interval 1\nip ospf dead-interval 4"
            for each in node.interfaces
        ]
        self.configuration = "\n".join([*ports * ("router ospf" in configuration), configuration, ""])

    def write_configuration(self):
        self._write("frr.conf", "\n".join([*ZEBRA, self.configuration]))

    def launch_protocols(self):
        self._wait_for_socket("zserv.api")
        for name in ("static", "ospf", "rip", "bgp"):
            if name == "static" or f"router {name}" in self.configuration:
                self._launch(f"{name}d")
        for name in self._launched:
            self._wait_for_socket(f"{name}.vty")
        self._vtysh("--inputfile", self.node.directory / "frr.conf")


def start(network, links, configurations):
    nodes = {name: network.node(name) for name in configurations}
    for link in links.split():
        network.switch(*(nodes[name] for name in link))
    for name, node in nodes.items():
        node.ip(f"address del {node.loopback} dev lo")
        for interface, address in zip(node.interfaces, addresses_of(links, name), strict=True):
            interface.readdress(address)
        ConfiguredFrr(node, configurations[name]).start()
    return nodes


def imported(folder, links, configurations):
    for path, text in kathara_files(links, configurations).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return import_topology(str(folder))


def gateways(tables):
    """Of the routes that forward."""
    return {
        (name, prefix): sorted(found)
        for name, table in tables.items()
        for prefix, found in table.items()
        if found
    }


@pytest.mark.parametrize("name", LABS)
def test_frr_gives_the_source_the_routes_of_its_import(network, tmp_path, name):
    result = imported(tmp_path, *LABS[name])
    nodes = start(network, *LABS[name])
    expected = gateways({node: routes(result, node) for node in nodes})
    assert len(expected) > len(nodes)
    wait_for_value(
        lambda: gateways({name: node.routes() for name, node in nodes.items()}),
        expected,
        "routes",
        timeout=90,
    )
