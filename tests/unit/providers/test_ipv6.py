"""What nodes are given for IPv6 and unnumbered links, and what they cannot be given."""

import json

import pytest

from router_lab import project
from router_lab.deploy.host_spec import host_spec
from router_lab.deploy.inventory import prefixes
from router_lab.deploy.templates import template_warnings
from router_lab.errors import InputError
from router_lab.host.spec import LabSpec
from tests.daemon_files import daemon_file


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "hosts: {x: {mtu: 1329}, y: }\nnodes: {A: {host: x}, B: {host: y}}\nlinks: [[A, B]]",
            'at most 1279. IPv6 needs an "mtu" of at least 1330 on the hosts',
        ),
        (
            "nodes: {A: {routes: [{to: default, via: 'fe80::2'}]}, B: }\nlinks: [[A, B]]",
            "As a next hop, B is fe80::1:2.",
        ),
        (
            "nodes: {A: {routes: [{to: default, via: 10.0.1.2}, {to: default, via: 10.255.0.2}]}, B: }\n"
            "links: [[A, B], {nodes: [A, B], unnumbered: true}]",
            "cannot share its route to 0.0.0.0/0 between an unnumbered link and another",
        ),
    ],
)
def test_what_a_node_cannot_have_is_refused(plan_of, text, cause):
    with pytest.raises(InputError) as refusal:
        plan_of(f"families: [ipv4, ipv6]\n{text}")
    assert cause in str(refusal.value)


def test_an_ipv6_route_never_has_the_metric_that_linux_reads_as_1024(plan_of):
    plan = plan_of("""
        families: [ipv6]
        nodes:
          A:
            routes:
              - {to: default, via: "fe80::1:2"}
              - {to: default, distance: 50}
              - {to: default, distance: 200}
          B:
        links: [[A, B]]
    """)
    assert [route.metric for route in plan.nodes["A"].routes] == [1, 2, 200 << 24]


def test_hosts_are_told_of_ipv6(plan_of):
    plan = plan_of("families: [ipv4, ipv6]\nnodes: {A: , C: {role: client}}\nlinks: [[A, C]]")
    spec = LabSpec.from_json(host_spec(plan).as_json())
    assert (spec.has_ipv6, spec.ipv6_routers) == (True, ("a",))
    assert {"10.0.1.0/24", "2001:db8:0:1::/64", "2001:db8:ffff::1/128", "::/0"} <= set(prefixes(plan))


@pytest.mark.parametrize(
    ("families", "router", "interface"),
    [
        ("ipv4", {"loopback": "10.255.0.1"}, {"address": "10.0.1.1/24"}),
        (
            "ipv4, ipv6",
            {"loopback": "10.255.0.1", "loopback6": "2001:db8:ffff::1", "router_id": "10.255.0.1"},
            {"address": "10.0.1.1/24", "address6": "2001:db8:0:1::1/64", "link_local": "fe80::1:1"},
        ),
        (
            "ipv6",
            {"loopback": None, "loopback6": "2001:db8:ffff::1", "router_id": "10.255.0.1"},
            {"address": None, "address6": "2001:db8:0:1::1/64", "link_local": "fe80::1:1"},
        ),
    ],
)
def test_a_custom_daemon_is_told_the_addresses_of_each_family(plan_of, tmp_path, families, router, interface):
    (tmp_path / "daemon.yml").write_text("start: sleep infinity")
    nodes = json.dumps({"A": {"daemon": "custom", "program": str(tmp_path)}, "B": {}})
    config = json.loads(daemon_file(plan_of(f"families: [{families}]\nnodes: {nodes}\nlinks: [[A, B]]"), "A"))

    def addresses(part):
        return {key: part[key] for key in part if key.startswith(("loopback", "router", "address", "link"))}

    assert (addresses(config), addresses(config["interfaces"][0])) == (router, interface)


def test_a_copied_template_without_ipv6_draws_a_warning(plan_of, tmp_path):
    (tmp_path / "templates").mkdir()
    for name in ("interface.network.j2", "sysctl.conf.j2"):
        (tmp_path / "templates" / name).write_text((project.TEMPLATES / name).read_text())
    (tmp_path / "templates/loopback.network.j2").write_text("Address={{ lab_node.loopback }}/32")
    (told,) = template_warnings(tmp_path, plan_of("families: [ipv6]\nnodes: [A, B]\nlinks: [[A, B]]"))
    assert 'loopback.network.j2 has nothing for IPv6, which "A" needs' in told
    assert not list(template_warnings(tmp_path, plan_of("nodes: [A, B]\nlinks: [[A, B]]")))
