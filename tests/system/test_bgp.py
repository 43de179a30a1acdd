"""The agent, FRR and BIRD in one dual-stack lab with eBGP, iBGP over OSPF and a part that runs RIP."""

TOPOLOGY = """
families: [ipv4, ipv6]
nodes:
  E1: {as: 65001, daemon: frr, agent: {redistribute: [rip], default_originate: true}}
  E2: {as: 65001, daemon: bird}
  Core: {as: 65001}
  Old: {protocol: rip}
  Fibre: {as: 64500, announce: [203.0.113.0/24]}
  Radio: {as: 64501, daemon: bird}
links:
  - [E1, Core]
  - [E2, Core]
  - [E1, Old]
  - {name: main, nodes: {E1: {local_pref: 150}, Fibre: }, relationship: {customer: E1}}
  - {name: spare, nodes: {E2: {prepend: 2}, Radio: }, relationship: {customer: E2}}
  - {nodes: [Fibre, Radio], relationship: peers}
"""


def test_traffic_moves_to_the_spare_uplink(build_lab, tmp_path):
    """`up` has held the sessions and the routes against the plan."""
    lab = build_lab("bgp", TOPOLOGY)
    (tmp_path / "s.yml").write_text(
        "flows: [{from: Old, to: Fibre}, {from: Core, to: Fibre}]\nsteps: [{cut: main}]"
    )
    report = lab.failover(tmp_path / "s.yml", report=tmp_path)
    assert report.passed, report.errors
    flow = report.steps[0].flow("Old", "Fibre")
    assert flow.path_before == ["Old", "E1", "Fibre"]
    assert flow.path_after == ["Old", "E1", "Core", "E2", "Radio", "Fibre"]
    assert report.steps[0].flow("Core", "Fibre", family="ipv6").path_after == flow.path_after[2:]
