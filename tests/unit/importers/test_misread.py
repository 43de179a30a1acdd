"""Small sources that are easy to misread. The first comment of each, in misread/, gives the right result."""

import json
import shutil
from pathlib import Path

import pytest

from router_lab.importers import import_topology
from tests.unit.commands import run_command
from tests.unit.importers.results import addresses, differences, members, routes

FOLDER = Path(__file__).with_name("misread")


def kept(name):
    result = import_topology(str(FOLDER / name))
    assert (result.verdict, differences(result), result.plan.warnings) == ("kept", "", ())
    return result


def test_an_unstated_cost_is_ten():
    result = kept("unstated-cost")
    assert [result.plan.nodes["a"].cost_of(name) for name in ("eth1", "eth2")] == [10, 15]
    assert routes(result, "a")["192.168.9.0/24"] == ["10.7.2.3"]


def test_a_default_route_is_not_offered_by_a_router_that_has_none():
    assert "0.0.0.0/0" not in routes(kept("conditional-default"), "a")


def test_a_subnet_under_no_network_statement_is_not_routed():
    assert sorted(routes(kept("outside-network"), "a")) == ["10.7.1.0/24", "10.7.2.0/24", "10.7.3.0/24"]


def test_a_stub_area_gets_a_default_route_in_place_of_the_redistributed_one():
    result = kept("stub-and-redistribute")
    assert routes(result, "b")["192.168.9.0/24"] == ["10.7.3.3"]
    assert "192.168.9.0/24" not in routes(result, "d")
    assert routes(result, "d")["0.0.0.0/0"] == ["10.8.0.2"]


def test_routers_with_only_static_routes_keep_them_and_run_no_protocol():
    result = kept("static-routing")
    assert routes(result, "a") == {"10.7.1.0/24": [], "10.7.0.0/24": [], "10.7.2.0/24": ["10.7.0.2"]}
    assert not any(node.runs_daemon for node in result.plan.routers)


def test_addresses_come_from_the_interfaces_file():
    result = kept("interfaces-file")
    assert addresses(result, "a") + addresses(result, "b") == ["10.7.0.1/24", "10.7.0.2/24"]


def test_the_links_of_a_vlan_are_one_subnet():
    result = kept("netlab-vlan-links.yml")
    assert (members(result), addresses(result, "right")) == ([["sw", "left", "right"]], ["172.16.0.3/24"])


def test_a_speed_in_a_label_does_not_become_the_fastest():
    result = kept("zoo-slow-link.gml")
    through_b = result.plan.nodes["B"].interfaces[0].address.ip
    assert routes(result, "A")[str(result.plan.nodes["C"].interfaces[0].address.network)] == [str(through_b)]
    assert [link.capacity_mbps for link in result.plan.links.values()] == [155, 155, 45]


@pytest.mark.parametrize("as_is", [False, True])
def test_bgp_does_not_become_ospf(as_is):
    result = import_topology(str(FOLDER / "bgp-becomes-ospf"), as_is=as_is)
    assert (result.verdict, result.plan.protocol) == ("kept", "none")
    configurations = [node.config and node.config.text for node in result.plan.routers]
    assert configurations == ["router bgp 65001\n" if as_is else None] * 3


def test_the_command_ends_with_the_verdict_and_json_has_it(tmp_path):
    folder = shutil.copytree(FOLDER / "bgp-becomes-ospf", tmp_path / "lab")
    for file in folder.rglob("frr.conf"):
        file.write_text(file.read_text() + "bgp always-compare-med")
    done = run_command("import", "--json", folder)
    what = 'left out: BGP: FRR statement "bgp always-compare-med"'
    assert done.stderr.endswith(f"The meaning differs:\n  {what} (a, b, c); --as-is keeps it\n")
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["verdict"]) == (0, "differs")
    assert printed["differences"] == [{"what": what, "where": ["a", "b", "c"], "kept_as_is": True}]
    assert "# The meaning differs:" in printed["topology"]
