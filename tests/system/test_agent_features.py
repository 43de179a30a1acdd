"""The agent's settings, reached from a topology file and judged by the lab's verification."""

import json
import time

import pytest

from router_lab import project
from router_lab.remote.ssh import Hosts
from tests.labs import eventually

EXAMPLES = project.ROOT / "inventory/examples"
TOPOLOGY = """
agent:
  cost_mode: available
  security: {mode: encrypt}
  ospf: {areas: [{id: 2, stub: true, summary: false, default_cost: 7}]}
nodes:
  A: {agent: {default_originate: true}}
  B:
  C:
  far:
    routes: [{to: 203.0.113.0/24}]
    agent: {redistribute: [static, connected], ospf: {external_type: 1}}
  stub:
links:
  - {network: point-to-multipoint, nodes: {A: {neighbor_costs: {B: 1, C: 10}}, B: , C: }}
  - {nodes: [B, far], area: 1, capacity_mbps: 8}
  - {nodes: [C, stub], area: 2}
  - {nodes: [far], routed: false}
"""
FLOOD = """python3 -c "
import socket, time
out = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
began = time.monotonic()
for n in range(1000 * 300):  # 11 Mbit/s for five minutes
    time.sleep(max(0, began + n / 1000 - time.monotonic()))
    out.sendto(bytes(1350), ('10.0.1.2', 9))
" """


@pytest.fixture(scope="module")
def built(build_lab):
    return build_lab("features", TOPOLOGY)


def table(lab, node):
    rows = json.loads(lab.run(node, "routerctl --json routing_table"))["data"]
    return {row["destination"]: (row["source"], row["metric"], row["next_hop"]) for row in rows}


def test_areas_externals_and_neighbour_costs_give_these_routes(lab):
    at_a = table(lab, "A")
    assert at_a["10.255.0.3/32"] == ("intra-area", 2, "10.0.1.2")
    assert at_a["10.255.0.4/32"] == ("inter-area", 13, "10.0.1.2")
    assert at_a["203.0.113.0/24"] == at_a["10.0.4.0/24"] == ("external-1", 33, "10.0.1.2")
    assert table(lab, "far")["0.0.0.0/0"] == ("external-2", 20, "10.0.2.1")
    assert table(lab, "stub")["0.0.0.0/0"] == ("inter-area", 8, "10.0.3.1")
    assert "10.255.0.1/32" not in table(lab, "stub")


def test_verification_fails_where_security_is_not_the_planned(lab):
    with lab.edited() as topology:
        topology["agent"]["security"] = {"mode": "md5"}
    done = lab.command("verify", "--patience", "1")
    assert done.returncode == 1
    assert "A: security: expected md5, found encrypt" in done.stdout


@pytest.mark.slow
def test_up_applies_a_new_key_and_a_lifted_capacity_by_reloading(lab):
    def adjacencies_formed():
        """But for those on the link whose capacity changes: systemd-networkd sets that up afresh."""
        ends = " ".join(f"-e '({end.address.ip} '" for end in lab.plan.links["B-far"].ends)
        count = f"journalctl -u router-agent | grep -e '-> Full' | grep -vcF {ends} || true"
        return [int(lab.run(node, count)) for node in lab.plan.nodes]

    before = adjacencies_formed()
    assert sum(before) >= 8
    assert "rate 8Mbit" in lab.run("B", "tc qdisc")
    with lab.edited() as topology:
        topology["agent"]["security"]["accept"] = [{"key_id": 2, "key": "the next key"}]
        del topology["links"][1]["capacity_mbps"]
    lab.succeeds("up")
    assert "tbf" not in lab.run("B", "tc qdisc")
    with lab.edited() as topology:
        topology["agent"]["security"] |= {"key_id": 2, "key": "the next key", "accept": [{"key_id": 1}]}
    lab.succeeds("up")
    assert adjacencies_formed() == before


@pytest.mark.slow
def test_filling_a_link_moves_other_traffic_and_steady_load_keeps_it_there(build_lab):
    lab = build_lab("load", (EXAMPLES / "load-aware.yml").read_text())
    with Hosts(lab.plan) as hosts:

        def way():
            return hosts["R1"].check_output("ip -json route get 10.255.0.3").split('"dev":"')[1][:4]

        assert way() == "eth1"
        with hosts["R1"].backend.start(FLOOD):
            began = time.monotonic()
            eventually(lambda: way() == "eth2")
            print(f"moved after {time.monotonic() - began:.1f} s")
            changes = hosts["R1"].backend.run("timeout 120 ip monitor route", timeout=150).stdout
            assert [
                line for line in changes.splitlines() if "10.255.0.3" in line and "metric 20" in line
            ] == []
            assert way() == "eth2"
