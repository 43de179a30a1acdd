import json
import random
from collections import Counter

import pytest
import yaml

from router_agent.core.settings import SecurityMode
from router_lab import project
from router_lab.deploy.inventory import lab_variables, node_variables
from router_lab.errors import InputError
from router_lab.topology import load_plan
from tests.labs import routerlab

DEFAULT = project.ROOT / project.DEFAULT_TOPOLOGY
EXAMPLES = project.ROOT / "inventory/examples"
PAIR = "nodes: [R1, R2]\n"


def addresses(plan):
    return {link["name"]: link["nodes"] for link in plan.as_json()["links"]}


def test_the_default_lab_has_its_published_addresses():
    assert addresses(load_plan(DEFAULT)) == {
        "west": {"R1": "10.1.0.1", "R2": "10.1.0.2", "R4": "10.1.0.4"},
        "east": {"R2": "10.2.0.2", "R4": "10.2.0.4", "R5": "10.2.0.5"},
        "far": {"R3": "10.3.0.3", "R5": "10.3.0.5"},
    } | {f"lan{i}": {f"R{i}": f"192.168.{i}.1", f"C{i}": f"192.168.{i}.10"} for i in (1, 2, 3)}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yml")), ids=lambda p: p.stem)
def test_every_example_has_a_plan(path):
    assert load_plan(path).links


def test_assigned_addresses_keep_clear_of_stated_ones(plan_of):
    plan = plan_of("""
        nodes: {C1: {role: client}, R1: , R2: {loopback: 10.255.0.1}}
        links:
          - [C1, R1]
          - {nodes: {R1: , R2: 10.0.1.1}}
          - [R1, R2]
    """)
    assert addresses(plan) == {
        "C1-R1": {"C1": "10.0.2.2", "R1": "10.0.2.1"},
        "R1-R2": {"R1": "10.0.1.2", "R2": "10.0.1.1"},
        "R1-R2-2": {"R1": "10.0.3.1", "R2": "10.0.3.2"},
    }
    assert str(plan.nodes["R1"].loopback) == "10.255.0.2"
    assert [interface.name for interface in plan.nodes["R1"].interfaces] == ["eth1", "eth2", "eth3"]
    assert plan.as_json()["nodes"]["C1"]["routes"] == [
        {"to": "0.0.0.0/0", "via": "10.0.2.1", "interface": "eth1", "distance": 1, "metric": 0}
    ]


def test_a_cost_is_the_stated_one_or_follows_capacity_or_hops(plan_of):
    plan = plan_of("""
        nodes: {R1: , R2: {agent: {cost_mode: hops}}}
        links:
          - {nodes: [R1, R2], capacity_mbps: 8}
          - {nodes: {R1: {cost: 3}, R2: }, capacity_mbps: 8, cost: 50}
    """)
    assert [[node.cost_of(name) for name in ("eth1", "eth2")] for node in plan.routers] == [[12, 3], [1, 50]]


def test_a_nodes_agent_settings_override_the_files_key_by_key(plan_of):
    plan = plan_of("""
        agent: {bfd: {interval_ms: 50, multiplier: 5}, ospf: {hello_interval: 3}}
        nodes: {R1: {agent: {bfd: {multiplier: 7}, interfaces: [{name: eth1, priority: 9}]}}, R2: }
        links: [[R1, R2]]
    """)
    r1, r2 = plan.routers
    assert (r1.routing.bfd.interval_ms, r1.routing.bfd.multiplier, r2.routing.bfd.multiplier) == (50, 7, 5)
    assert (r1.routing.ospf.dead_interval, r1.settings_of("eth1").priority) == (12, 9)


@pytest.mark.parametrize(("daemon", "mode"), [("bird", SecurityMode.HMAC_SHA256), ("frr", SecurityMode.MD5)])
def test_authentication_is_the_best_that_all_daemons_have(plan_of, daemon, mode):
    plan = plan_of(f"nodes: {{R1: , R2: {{daemon: {daemon}}}}}\nlinks: [[R1, R2]]")
    assert {router.routing.security.mode for router in plan.routers} == {mode}


def test_a_stated_key_is_in_no_variable_and_not_in_the_plan(plan_of, tmp_path):
    (tmp_path / "old.key").write_text("the-older-secret\n")
    security = "{key: the-newer-secret, key_id: 2, accept: [{key_id: 1, key_file: old.key}]}"
    plan = plan_of(f"agent: {{security: {security}}}\n{PAIR}links: [[R1, R2]]")
    assert [key.secret for key in plan.routers[0].routing.security.keys] == [
        b"the-newer-secret",
        b"the-older-secret",
    ]
    assert "er-secret" not in repr(
        [plan, plan.as_json(), lab_variables(plan), node_variables(plan, plan.routers[0])]
    )


def test_names_that_yaml_would_misread_stay_names(plan_of):
    plan = plan_of("nodes: {010: , no: , Zürich: , Zurich: }\nlinks: [[010, no], [Zürich, Zurich]]")
    assert {name: node.hostname for name, node in plan.nodes.items()} == {
        "010": "010",
        "no": "no",
        "Zürich": "Zurich",
        "Zurich": "Zurich-2",
    }


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "  \r\n").encode(),
        lambda text: text.replace("role: client", "Role: CLIENT").replace("nodes:", "Nodes:").encode(),
        lambda text: f"---\n{text}---\n".encode(),
        lambda text: text.replace(" ", "\xa0").encode(),
    ],
    ids=["bom", "utf-16", "crlf", "letter case", "document marks", "no-break spaces"],
)
def test_a_file_as_people_save_it_gives_the_same_plan(plan_of, saved):
    assert plan_of(saved(DEFAULT.read_text()), "lab.yml").as_json() == load_plan(DEFAULT).as_json()


def test_anchors_and_merges_work(plan_of):
    plan = plan_of(PAIR + "links:\n- &slow {nodes: [R1, R2], cost: '9'}\n- {<<: *slow, name: second}")
    assert plan.nodes["R1"].cost_of("eth2") == 9


def link(text):
    return f"{PAIR}links:\n- {text}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: the file is empty"),
        (PAIR, ':1: "links" is missing'),
        ("- R1", ":1: the file must be a mapping"),
        ("nodes:\n\tR1:\n", ":2: this is not YAML: indent with spaces"),
        ("nodes:\n  R1:\n  R1:\nlinks: []", ':3: "R1" is repeated; it is also on line 2'),
        ("nodes: [R1, r1]\nlinks: []", "differ only in letter case"),
        ("nodes: ['{{ x }}']\nlinks: []", "must begin with a letter or digit"),
        ("nodes: [all]\nlinks: []", "means something else to Ansible"),
        ("name: ../x\n" + link("[R1, R2]"), ':1: name: "../x" must be 1 to 32 ASCII'),
        (
            "nodes:\n  R1: {role: switch}\nlinks: []",
            ':2: nodes.R1.role must be "router" or "client", not "switch"',
        ),
        ("nodes:\n  C1: {role: client}\nlinks: []", ':2: client "C1" is on no link'),
        (
            link("{name: core, nodes: [R1, R7]}"),
            ':3: link "core" names node "R7", which is not under nodes. Did you',
        ),
        (link("[R1, R1]"), ':3: links.nodes: node "R1" is named twice'),
        (link("{nodes: [R1, R2], cots: 5}"), ':3: unknown key "cots". Did you mean "cost"?'),
        (link("{nodes: [R1, R2], cost: cheap}"), ':3: links.cost must be a whole number, not "cheap"'),
        (link("{nodes: [R1, R2], cost: 0}"), "must be greater than or equal to 1"),
        (link("{nodes: [R1, R2], subnet: 10.0.0.1/24}"), "has host bits set; the prefix is 10.0.0.0/24"),
        (link("{nodes: [R1, R2], subnet: 10.0.0.1/32}"), "is too small"),
        (link("{nodes: [R1, R2], subnet: 224.0.0.0/24}"), "which no interface can use"),
        (link("{nodes: {R1: 10.9.0.1, R2: }, subnet: 10.0.0.0/24}"), "is outside the link's subnet"),
        (link("{nodes: {R1: 10.9.0.1, R2: 10.9.0.1}}"), 'is also the address of "R1"'),
        (link("{nodes: {R1: 10.9.0.255, R2: }}"), "is the network or broadcast address"),
        (
            link("{nodes: [R1, R2], subnet: 10.0.0.0/16}\n- {nodes: [R1, R2], subnet: 10.0.5.0/24}"),
            ':4: 10.0.5.0/24 of link "R1-R2-2" overlaps 10.0.0.0/16 of link "R1-R2" on line 3',
        ),
        (link("{nodes: {R1: {priority: 0}, R2: {priority: 0}}, network: broadcast}"), "none can be its DR"),
        (link("{nodes: {R1: {neighbor_costs: {R2: 5}}, R2: }}"), 'needs "network: point-to-multipoint"'),
        (
            "nodes: [A, B, C, D]\nlinks:\n- [A, B]\n- {nodes: [B, C], area: 1}\n- {nodes: [C, D], area: 2}",
            ":5: area 0.0.0.2 is cut off from the backbone",
        ),
        (link("[R1, R2]") + "\nagent:\n  ospf:\n    helo_interval: 1", ":6: agent.ospf.helo_interval"),
        (link("[R1, R2]") + "\nagent: {router_id: 1.1.1.1}", ':4: "router_id" cannot be set'),
        (
            "nodes:\n  R1:\n    routes: [{to: default, via: 9.9.9.9}]\nlinks: []",
            ":3: 9.9.9.9 is not a neighbour",
        ),
        ("nodes: " + "[" * 100 + "]" * 100, "nested more than 32 deep"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)),
            "over 1,000,000 values",
        ),
        ("nodes: &self [*self]", 'has no complete "&self"'),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_file_is_refused_with_line_and_cause(plan_of, text, message):
    with pytest.raises(InputError) as refusal:
        plan_of(text)
    assert message in str(refusal.value)
    assert "net.yml:" in str(refusal.value)


def test_plan_prints_only_json_also_when_the_file_is_wrong(tmp_path):
    assert json.loads(routerlab("plan", "--json").stdout)["nodes"]["R3"]["loopback"] == "10.255.0.3"
    done = routerlab("plan", "--json", "-i", tmp_path / "absent.yml")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "No such file" in json.loads(done.stdout)["errors"][0]


def test_all_errors_of_a_file_come_at_once(plan_of):
    with pytest.raises(InputError) as refusal:
        plan_of("""
            nodes:
              A: {rol: router}
              B:
              B:
              C:
              D:
            links:
              - {name: x, nodes: [A, B], subnet: 10.0.0.0/16, Cost: none}
              - {name: x, nodes: [B, C], subnet: 10.0.1.0/24, area: 1}
              - {nodes: {C: 10.9.9.9, D: }, subnet: 10.1.0.0/24, area: 2}
              - [A, E]
        """)
    causes = [
        (2, 'unknown key "rol". Did you mean "role"?'),
        (4, '"B" is repeated'),
        (8, "must be a whole number"),
        (9, 'link "x" is repeated'),
        (9, "overlaps 10.0.0.0/16"),
        (10, "outside the link's subnet"),
        (10, "cut off from the backbone"),
        (11, 'names node "E"'),
    ]
    for found, (line, cause) in zip(str(refusal.value).splitlines(), causes, strict=True):
        assert f"net.yml:{line}: " in found
        assert cause in found


def mutated(value, chance):
    junk = [
        None,
        "",
        "x",
        "0",
        "-1",
        "R1",
        "1e999",
        "10.0.0.1",
        "10.0.0.0/31",
        [],
        {},
        ["R1"],
        {"R1": []},
        [[]],
    ]
    if chance.random() < 0.04:
        return chance.choice(junk)
    if isinstance(value, dict):
        return {key: mutated(item, chance) for key, item in value.items() if chance.random() > 0.02}
    return [mutated(item, chance) for item in value] if isinstance(value, list) else value


def test_a_damaged_file_gives_a_plan_or_a_message_and_never_a_traceback(plan_of):
    chance = random.Random(1)
    samples = [
        yaml.safe_load(path.read_text())
        for path in [DEFAULT, *(EXAMPLES / f"{name}.yml" for name in ("areas", "multipoint"))]
    ]
    outcomes = Counter()
    for _ in range(600):
        try:
            plan_of(json.dumps(mutated(chance.choice(samples), chance))).as_json()
            outcomes["plan"] += 1
        except InputError:
            outcomes["message"] += 1
    assert min(outcomes["plan"], outcomes["message"]) > 50


def test_a_node_that_is_named_twice_is_refused_with_a_base_too(plan_of):
    with pytest.raises(InputError, match='node "A" is named twice'):
        plan_of("base: ring:3\nnodes: [A, A]\n")


def test_a_wrong_interface_setting_is_reported_at_its_own_entry(plan_of):
    entries = "    - {name: eth1, area: x}\n    - {name: lo}\n"
    with pytest.raises(InputError, match=r":5: agent\.interfaces\[0\]\.area"):
        plan_of(f"nodes: [A, B]\nlinks: [[A, B]]\nagent:\n  interfaces:\n{entries}")
