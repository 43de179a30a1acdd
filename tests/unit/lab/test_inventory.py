"""A topology as an Ansible inventory: a node's groups and vars, and other sources beside it."""

import json
import subprocess
import sys

import pytest
import yaml

from router_lab import project
from router_lab.deploy.inventory import lab_variables, node_variables
from router_lab.deploy.inventory_sources import plugin_for
from router_lab.errors import InputError
from router_lab.topology import load_plan
from router_lab.topology.variables import ROLE_OPTIONS

VALUES = """
asn: 65001
Weight: 1.5
is_edge: yes
mode: 0644
nothing:
number_in_quotes: "010"
tagged: !!str 12
padded: " a "
version: 1.2.3
ports: [22, http, {80: true, "443": no}]
merged: {<<: {a: 1, b: 2}, b: 3}
banner: |
  two
  lines
"""


def plan_with(tmp_path, keys, top=""):
    (tmp_path / "net.yml").write_text(f"nodes:\n  B:\n  A: {keys}\nlinks: [[A, B]]\n{top}")
    return load_plan(tmp_path / "net.yml")


def test_vars_have_the_types_that_yaml_gives_them(tmp_path):
    plan = plan_with(tmp_path, "\n    Vars:" + VALUES.replace("\n", "\n      "))
    assert repr(plan.nodes["A"].variables) == repr(yaml.safe_load(VALUES))
    assert plan.warnings == ()


def test_a_node_of_a_base_network_takes_groups_and_vars(tmp_path):
    (tmp_path / "net.yml").write_text("base: ring:3\nnodes: {R2: {groups: [a, b, a], vars: {n: 2}}}")
    node = load_plan(tmp_path / "net.yml").nodes["R2"]
    assert (node.groups, node.variables) == (("a", "b"), {"n": 2})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("{groups: [my-edge]}", 'group "my-edge" must hold only ASCII letters'),
        ("{groups: [1st]}", "not begin with a digit"),
        ("{groups: edge}", "groups must be a list"),
        ("{groups: [clients]}", 'joins by its "role"'),
        ("{groups: [lab_hosts]}", "means something else to Ansible"),
        ("{groups: [all]}", "means something else to Ansible"),
        ("{groups: [B]}", "has the name of a node"),
        ("{groups: [h1]}", "has the name of a host"),
        ("{vars: [a]}", "vars must be a mapping"),
        ("{vars: {my-site: 1}}", 'variable "my-site" must hold only ASCII letters'),
        ("{vars: {groups: 1}}", "means something else to Ansible"),
        ("{vars: {lab_agent_debg: true}}", 'Did you mean "lab_agent_debug"?'),
        ("{vars: {a: !vault secret}}", 'the tag "!vault" cannot be used'),
        ("{vars: {a: !!int ten}}", '"ten" is no !!int'),
        ("{vars: {a: 0x_}}", '"0x_" is no !!int'),
    ],
)
def test_a_bad_group_or_variable_is_refused_with_its_line(tmp_path, keys, cause):
    with pytest.raises(InputError, match=r"net\.yml:3: ") as refusal:
        plan_with(tmp_path, keys, "hosts: [h1]")
    assert cause in str(refusal.value)


def test_no_variable_of_the_lab_can_be_replaced(tmp_path):
    plan = plan_with(tmp_path, "")
    for name in lab_variables(plan) | node_variables(plan, plan.nodes["A"]):
        with pytest.raises(InputError, match=f'variable "{name}"'):
            plan_with(tmp_path, f"{{vars: {{{name}: 1}}}}")


def test_a_node_can_set_every_option_of_the_roles_that_run_on_it():
    roles = [f"lab_{name}" for name in ("system", "network", "routing", "agent", "frr", "bird", "custom")]
    specs = [yaml.safe_load((project.ROOT / f"roles/{r}/meta/argument_specs.yml").read_text()) for r in roles]
    assert {o for spec in specs for o in spec["argument_specs"]["main"].get("options", ())} == {*ROLE_OPTIONS}


def test_a_template_in_vars_draws_a_warning(tmp_path):
    (warning,) = plan_with(tmp_path, "{vars: {a: [{b: '{{ c }}'}]}}").warnings
    assert 'net.yml:3: warning: variable "a" stays text' in warning


@pytest.mark.parametrize(
    ("name", "text", "plugin"),
    [
        ("groups.ini", "[edge]\nA\n", "ini"),
        ("hosts", "[edge]\nA x=1\n[edge:vars]\ny=2\n", "ini"),
        ("hosts", "edge:\n  hosts:\n    A:\n", "yaml"),
        ("groups.toml", "[edge.hosts.A]\n", "toml"),
        ("groups.yml", "all:\n  children:\n    edge:\n", "yaml"),
        ("groups.yml", "nodes:\n  hosts:\n    A:\n", "yaml"),
        ("groups.yml", "edge:\n  hosts: [\n", "yaml"),
        ("groups.json", '{"edge": {"hosts": {"A": null}}}', "yaml"),
        ("groups.yml", "plugin: constructed\ngroups: {edge: true}\n", "auto"),
        ("net.yml", "nodes: [A, B]\nlinks: [[A, C]]\n", "topology"),
        ("net.yml", "Nodes:\n\tA:\n", "topology"),
        ("net.yml", "node: [A]\nhosts: {h1: }\n", "topology"),
        ("net.yml", "nodes:\n  vars:\nlinks: []\n", "topology"),
        ("net.yml", "", "topology"),
        ("net.txt", "nodes: [A\n", "topology"),
    ],
)
def test_each_source_goes_to_the_plugin_of_its_format(tmp_path, name, text, plugin):
    (tmp_path / name).write_text(text)
    assert plugin_for(tmp_path / name) == plugin


def ansible(command, sources, *arguments):
    words = [sys.executable, "-m", "ansible", command, *(f"--inventory={each}" for each in sources)]
    return subprocess.run(
        [*words, *arguments], cwd=project.ROOT, capture_output=True, text=True, stdin=subprocess.DEVNULL
    )


def test_sources_of_every_format_add_to_a_topology_from_either_side(tmp_path):
    plan_with(tmp_path, "{groups: [edge], vars: {asn: 65001, site: paris}}")
    files = {
        "a.ini": "[west]\nA\n[west:vars]\nrack=4\n",
        "b.yml": "east:\n  hosts:\n    B: {motd: '{{ lab_name }}'}\n",
        "net.yml": None,
        "c.toml": "[core.hosts.B]\nfloor = 2\n",
        "d.sh": """#!/bin/sh\necho '{"scripted": ["A"], "_meta": {"hostvars": {}}}'\n""",
        "e.yml": "plugin: constructed\nkeyed_groups: [{key: site, prefix: in}]\n",
    }
    for name, text in files.items():
        if text:
            (tmp_path / name).write_text(text)
    (tmp_path / "d.sh").chmod(0o755)
    done = ansible("inventory", [tmp_path / name for name in files], "--list")
    assert (done.returncode, done.stderr) == (0, "")
    assert "__ansible_unsafe" not in done.stdout
    found = json.loads(done.stdout)
    members = {group: "".join(found[group]["hosts"]) for group in found.keys() - {"_meta", "all"}}
    of_a = dict.fromkeys(["edge", "west", "scripted", "in_paris"], "A")
    assert members == {"routers": "BA", "east": "B", "core": "B", **of_a}
    assert {"asn": 65001, "rack": 4}.items() <= found["_meta"]["hostvars"]["A"].items()


def test_a_broken_topology_keeps_its_own_message_beside_another_source(tmp_path):
    (tmp_path / "groups.ini").write_text("[edge]\nA\n")
    (tmp_path / "net.yml").write_text("nodes: {A: , B: }\nlinks: [[A, C]]\n")
    done = ansible("inventory", [tmp_path / "groups.ini", tmp_path / "net.yml"], "--list")
    assert done.returncode != 0
    assert 'net.yml:2: link "A-C" names node "C"' in done.stderr


def test_two_topologies_are_refused(tmp_path):
    done = ansible("inventory", [plan_with(tmp_path, "").source, "inventory/lab.yml"], "--list")
    assert done.returncode != 0
    assert "are both topologies" in done.stderr


def test_neither_a_path_nor_a_variable_is_read_as_a_template(tmp_path):
    (folder := tmp_path / "{{ 6 * 7 }}").mkdir()
    plan = plan_with(folder, "{vars: {a: ['{{ 6 * 7 }}', '{% if 1 %}x{% endif %}']}}")
    done = ansible("adhoc", [plan.source], "A", "-m", "debug", "-a", "msg={{ lab_topology ~ a | join }}")
    said = yaml.safe_load(done.stdout.partition("=>")[2])["msg"]
    assert said.endswith("{{ 6 * 7 }}/net.yml{{ 6 * 7 }}{% if 1 %}x{% endif %}")
