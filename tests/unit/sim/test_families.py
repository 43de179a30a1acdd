"""IPv6 and unnumbered links in the simulator."""

import pytest

from router_lab.sim import network

DUAL = """
families: [ipv4, ipv6]
nodes: {A: {as: 1}, B: {as: 1}, ISP: {as: 2, agent: {bgp: {neighbors: [{default_originate: true}]}}}}
links: [{name: bare, nodes: [A, B], unnumbered: true}, {nodes: [A, ISP], unnumbered: true}, [B, ISP]]
"""
RING6 = "families: [ipv6]\nbase: ring:3"


def hops(run, step, router, prefix):
    return [hop["gateway"] for hop in run["steps"][step]["tables"][router][prefix]["next_hops"]]


def test_each_family_is_run_and_judged_by_itself(sim, written):
    cut = written("cut.yml", "steps: [{cut: A-ISP}]")
    four, six = sim.json("-i", written("lab.yml", DUAL), cut)["runs"]
    assert [(run["family"], run["passed"]) for run in (four, six)] == [("ipv4", True), ("ipv6", True)]
    assert not [prefix for prefix in four["destinations"] if ":" in prefix]
    assert [hops(four, step, "A", "10.255.0.3/32") for step in (0, 1)] == [["fe80::2:2"], ["10.255.0.2"]]
    assert [hops(six, step, "A", "2001:db8:ffff::3/128") for step in (0, 1)] == [["fe80::2:2"], ["fe80::1:2"]]


def test_a_wrong_ipv6_route_fails_the_run(sim, written, monkeypatch):
    monkeypatch.setattr(
        network.Network, "_impair_paths", lambda self: self.failures.down and self.crash("R3")
    )
    result = sim("-i", written("lab.yml", RING6), written("cut.yml", "steps: [{cut: R1-R2}]"))
    assert result.exit_code == 1
    assert "R1: route to 2001:db8:ffff::2/128: expected metric" in result.output


def test_an_address_chooses_its_family(sim, written):
    run = sim.json("-i", written("lab.yml", DUAL), "-d", "2001:DB8:ffff:0::2")
    assert (run["family"], list(run["destinations"])) == ("ipv6", ["2001:db8:ffff::2/128"])


@pytest.mark.parametrize(
    ("lab", "flags", "message"),
    [
        (RING6, "--textbook", "--textbook is only for IPv4"),
        (RING6, "--protocol rip", "--protocol rip is only for IPv4"),
        (RING6, "--family ipv4", "has no IPv4"),
        (RING6, "-d 10.0.0.1", '"10.0.0.1" is IPv4'),
        (DUAL, "--compare", '"bare" is unnumbered'),
        (DUAL, "-d bare", "no route leads to it"),
    ],
)
def test_what_a_family_lacks_is_refused(sim, written, lab, flags, message):
    assert message in sim.refusal("-i", written("lab.yml", lab), *flags.split())
