"""A ring with FRR in it, in both families: `verify` holds its tunnels, and a cut is repaired through them."""

import json

import pytest

from tests.labs import eventually

# From A to B no neighbour is loop-free. The tunnel crosses FRR, and E must hand its packets to D.
TOPOLOGY = """
families: [ipv4, ipv6]
nodes: {A: {}, B: {}, C: {}, D: {}, E: {}, F: {daemon: frr}}
links: [{name: AB, nodes: [A, B]}, [B, C], [C, D], {nodes: [D, E], cost: 10}, [E, F], [F, A]]
"""
CUT = "{flows: [{from: A, to: B}, {from: B, to: A}], steps: [{cut: AB}]}"


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("repairs", TOPOLOGY)


def test_a_cut_is_repaired_through_a_tunnel_and_the_report_names_it(lab, tmp_path):
    (tmp_path / "cut.yml").write_text(CUT)
    done = lab.command("failover", tmp_path / "cut.yml", "--report", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    (step,) = json.loads((tmp_path / "report.json").read_text())["scenarios"][0]["steps"]
    repairs = {(each["node"], each["end"], each["forced_hop"]) for each in step["repairs"]}
    assert repairs == {("A", "E", "D"), ("B", "D", "E")}
    assert all(each["duration_ms"] for each in step["repairs"])
    assert {flow["family"] for flow in step["flows"]} == {"ipv4", "ipv6"}
    assert [flow for flow in step["flows"] if flow["lost"] > 20 or flow["looped"]] == []
    assert "A to E" in done.stdout
    assert "through a tunnel to E, then D, for" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_verify_fails_on_agents_that_have_no_tunnels_though_they_should(lab):
    switch = "sed -i 's/^tunnels = .*/tunnels = {}/' /etc/router-agent.toml && routerctl reload"
    lab.run("E", switch.format("false"))
    try:
        with lab:
            host = lab.host("A")
            eventually(lambda: "dst 10.255.0.5 " not in host.check_output("ip route show dev repair0"))
        done = lab.command("verify", "--patience", "3")
    finally:
        lab.run("E", switch.format("true"))
    assert done.returncode == 1
    assert "A: backup for 10.255.0.2/32: expected a tunnel, such as to E, then D, found none" in done.stdout
    assert "A: backup for 2001:db8:" in done.stdout
    assert lab.command("verify").returncode == 0
