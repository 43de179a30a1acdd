"""What the warnings of a topology say, and where they appear."""

import json

import pytest

from router_agent.core.settings import RoutingProtocol
from router_lab import project
from router_lab.errors import InputError
from router_lab.topology import load_plan
from tests.unit.commands import run_command

PAIR = "nodes: [A, B]\nlinks: [[A, B]]\n"
RIP_WITH_COSTS = """\
protocol: rip
nodes: [A, B, C]
links:
  - {nodes: [A, B], cost: 5}
  - {nodes: [B, C], cost: 7}
"""
IGNORED_COSTS = (
    ':4: warning: "cost" has no effect: RIP counts hops unless rip.metric is "cost". The same on line 5.'
)
INVENTORY = project.ROOT / "inventory"
SHIPPED = [
    INVENTORY / "lab.yml",
    *INVENTORY.glob("examples/*.yml"),
    *INVENTORY.glob("lessons/*/topology.yml"),
]


def beside(daemon, agent):
    return f"agent: {agent}\nnodes: {{A: , B: {{daemon: {daemon}}}}}\nlinks: [[A, B]]"


@pytest.mark.parametrize("path", sorted(SHIPPED), ids=lambda path: str(path.relative_to(INVENTORY)))
def test_a_shipped_topology_draws_no_warning(path):
    assert load_plan(path).warnings == ()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (RIP_WITH_COSTS, IGNORED_COSTS),
        (
            PAIR + "agent:\n  rip:\n    metric: cost",
            ':5: warning: "agent.rip.metric" has no effect: the protocol is',
        ),
        (
            RIP_WITH_COSTS + "agent: {rip: {metric: cost, infinity: 7}}",
            ':5: warning: "cost" counts as 6, and no',
        ),
        (
            "nodes: [A, B]\nlinks:\n- cost: 5\n  nodes: {A: {cost: 1}, B: {cost: 2}}",
            ':3: warning: "cost" has no',
        ),
        ("nodes: {A: , C: {role: client}}\nlinks:\n- nodes: {A: , C: {cost: 2}}", "a client does not route"),
        ("nodes: [A, B]\nlinks:\n- nodes: {A: {priority: 9}, B: }", "point-to-point network elects no"),
        (
            "nodes:\n  A: {daemon: none, agent: {default_originate: true}}\nlinks: []",
            ':2: warning: "agent" has no',
        ),
        (PAIR + "agent: {ospf: {areas: [{id: 7, stub: true}]}}", "no interface is in area 0.0.0.7"),
        (PAIR + "agent: {security: {mode: none, key: secret}}", '"agent.security.key" has no effect'),
        (
            beside("frr", "{bfd: {multiplier: 1}}"),
            ":1: warning: FRR has no bfd.multiplier under 2, so it gets 2.",
        ),
        (beside("frr", "{security: {key_id: 0}}"), "no key_id 0, so the lab uses 255"),
        (beside("frr", "{ospf: {dead_interval: 65536}}"), "no ospf.dead_interval over 65535"),
        (beside("frr", "{ospf: {hello_interval: 20000}}"), ":1: warning: FRR has no ospf.dead_interval over"),
        (beside("frr", "{cost_mode: available}"), "only the agent measures load"),
        (beside("bird", "{ospf: {retransmit_interval: 1}}"), "BIRD has no ospf.retransmit_interval under 2"),
        (beside("bird", f"{{security: {{key: {'k' * 33}}}}}"), "a key of 33 to 64 bytes"),
        (beside("bird", f"{{security: {{key: {'k' * 64}}}}}"), "a key of 33 to 64 bytes"),
        (
            "nodes:\n  A:\n  B: {daemon: bird, agent: {ospf: {areas: [{id: 1, stub: true, "
            "default_cost: 0}]}}}\n"
            "links: [[A, B], {nodes: [B], area: 1}]",
            ":3: warning: BIRD has no default_cost of 0, so it gets 1.",
        ),
        (
            "nodes:\n  A:\n  B: {agent: {ospf: {hello_interval: 2}}}\nlinks: [[A, B]]",
            ':3: warning: "A" and "B" cannot be neighbours on link "A-B": ospf.hello_interval is 1 and 2.',
        ),
        (
            "nodes:\n  A: {agent: {security: {key: own}}}\n  B:\nlinks: [[A, B]]",
            ':2: warning: "A" and "B" cannot',
        ),
        (
            "nodes: {A: {daemon: frr}, B: {daemon: bird}}\nlinks:\n"
            "- {nodes: [A, B], network: point-to-multipoint}",
            ":3: warning: FRR and BIRD cannot be point-to-multipoint neighbours",
        ),
        (PAIR + "agent: {security: {key: \u201csecret\u201d}}", ":3: warning: U+201C only looks like"),
        ("nodes:\n  A:\n\u3000\u3000daemon: frr\nlinks: []", ":3: warning: U+3000 only looks like"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_warning_names_the_file_the_line_and_the_reason(plan_of, text, warning):
    (found,) = plan_of(text).warnings
    assert warning in found
    assert "net.yml:" in found
    assert "secret" not in found


@pytest.mark.parametrize(
    "text",
    [
        RIP_WITH_COSTS + "agent: {rip: {metric: cost}}",
        beside("frr", "{listen_port: 6000}"),  # the agent has a use for it
        beside("frr", "{bfd: {enabled: false}}") + "\nprotocol: rip",
        beside("frr", "{bfd: {multiplier: 2}, ospf: {dead_interval: 65535}}"),
        beside("bird", f"{{security: {{key: {'k' * 32}, key_id: 0}}, bfd: {{multiplier: 1}}}}"),
        beside("bird", f"{{security: {{key: {'k' * 65}}}}}"),
        "nodes: {A: , C: {role: client}}\nlinks: [{nodes: [A, C], cost: 5, area: 0}]",
        "nodes:\n  A: {agent: {security: {key: new, key_id: 2, accept: [{key_id: 1}]}}}\n"
        "  B: {agent: {security: {accept: [{key_id: 2, key: new}]}}}\nlinks: [[A, B]]",
    ],
    ids=lambda value: value[:60],
)
def test_a_key_that_takes_effect_somewhere_draws_no_warning(plan_of, text):
    assert plan_of(text).warnings == ()


def test_a_simulation_warns_for_the_protocols_that_it_runs(plan_of):
    plan = plan_of(RIP_WITH_COSTS.replace("rip", "ospf"))
    assert plan.warnings == load_plan(plan.source, protocols=list(RoutingProtocol)).warnings == ()
    assert load_plan(plan.source, protocols=[RoutingProtocol.RIP]).warnings == (
        f"{plan.source}{IGNORED_COSTS}",
    )


@pytest.mark.parametrize("command", ["plan", "sim"])
def test_a_command_prints_the_warnings_and_lists_them_in_its_json(plan_of, command):
    path = plan_of(RIP_WITH_COSTS).source
    done = run_command(command, "--json", "-i", path)
    assert done.exit_code == 0
    assert json.loads(done.stdout)["warnings"] == done.stderr.splitlines() == [f"{path}{IGNORED_COSTS}"]


def test_the_plan_has_the_agents_cost_where_a_quotient_is_just_short_of_whole(plan_of):
    plan = plan_of("agent: {reference_mbps: 33}\nnodes: [A, B]\nlinks: [{nodes: [A, B], capacity_mbps: 2.2}]")
    assert plan.nodes["A"].cost_of("eth1") == 15


@pytest.mark.parametrize("quote", "\"'")
def test_a_no_break_space_in_quotes_is_part_of_the_value(plan_of, tmp_path, quote):
    folder = tmp_path / "a,\xa0b-\xa0#c"
    folder.mkdir()
    (folder / "daemon.yml").touch()
    plan = plan_of(f"daemon:\xa0custom\nprogram:\xa0{quote}{folder.name}{quote}\xa0# it's\n{PAIR}")
    assert plan.nodes["A"].program == folder


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (PAIR + "protocol: \u201crip\u201d", "201C"),
        (PAIR + "protocol\u200b: rip", "200B"),
        (PAIR + "protocol:\u3000rip", "3000"),
        (PAIR + "agent:\n\u202f\u202fcost_mode: hops", "202F"),
    ],
)
def test_a_refusal_names_a_character_that_only_looks_like_a_space_or_a_quote(plan_of, text, code):
    with pytest.raises(InputError, match=rf"U\+{code} only looks like a space or a quote"):
        plan_of(text)


@pytest.mark.parametrize("daemon", ["agent", "frr", "bird"])
def test_a_plain_password_draws_one_warning(plan_of, daemon):
    (warning,) = plan_of(beside(daemon, "{security: {mode: plain, key: abc}}")).warnings
    assert warning.endswith(':1: warning: "plain" shows the key to anyone on the link.')


def test_stated_security_that_leaves_ospf3_unsigned_draws_a_warning(plan_of):
    def warnings(agent):
        return "".join(plan_of("families: [ipv6]\n" + beside("frr", agent)).warnings)

    assert "so no router signs OSPFv3" in warnings("{security: {mode: md5, key: abc}}")
    assert not warnings("{}")
    assert not warnings("{security: {mode: md5}, ospf: {authentication_trailer: false}}")


def test_a_router_without_its_ipv6_loopback_is_not_told_of_its_router_id(plan_of):
    with pytest.raises(InputError, match='"A" needs a loopback in each family'):
        plan_of("families: [ipv4, ipv6]\nnodes: {A: {loopback6: none}, B: }\nlinks: [[A, B]]")
