"""The shipped templates, the files that replace them, and the keys that a diff must not show."""

import json
import re
import tomllib

import pytest

from router_agent.config import parse_settings
from router_lab import project
from router_lab.deploy.daemon_settings import daemon_settings
from router_lab.deploy.masking import masked
from router_lab.deploy.templates import find_template, template_warnings
from router_lab.topology import load_plan
from tests.daemon_files import daemon_file
from tests.unit.settings.keys import keys_of_schema

KEYS = {"key": 'a"b\\c ü', "accept": [{"key_id": 2, "key": "former"}]}
AGENT = {"security": KEYS, "redistribute": ["connected", "static"], "control": {"port": 5000}}
LINKS = [
    {"nodes": {"A": {"neighbor_costs": {"B": 5}}, "B": {}}, "network": "point-to-multipoint", "cost": 3},
    {"nodes": ["A", "B", "Zürich"], "area": 1, "capacity_mbps": 2.5},
]
OF_A = {
    "cluster_id": "9.9.9.9",
    "aggregates": [{"prefix": "10.0.0.0/8"}],
    "neighbors": [
        {"node": "Zürich", "password": 'a"b', "export": [{"as_path": r"_\d+$", "action": "reject"}]}
    ],
}
WITH_BGP = {
    "agent": {"security": KEYS},
    "nodes": {
        "A": {"as": 1, "route_reflector": True, "announce": ["9.0.0.0/8"], "agent": {"bgp": OF_A}},
        "B": {"as": 1},
        "Zürich": {"as": 2},
    },
    "links": [["A", "B"], ["A", "Zürich"], {"nodes": ["A", "B"], "protocol": "rip"}],
}

AREAS = [{"id": 1, "ranges": ["10.0.0.0/8"]}, {"id": 2, "nssa": True}]
WITH_IPV6 = {
    "families": ["ipv4", "ipv6"],
    "agent": {
        "security": KEYS,
        "default_originate": True,
        "default_originate_always": False,
        "ospf": {"areas": AREAS},
    },
    "nodes": {
        "A": {"agent": {"ospf": {"virtual_links": [{"area": 1, "router_id": "10.255.0.2"}]}}},
        "B": {"agent": {"ospf": {"virtual_links": [{"area": 1, "router_id": "10.255.0.1"}]}}},
    },
    "links": [["A"], {"nodes": ["A", "B"], "area": 1}, {"nodes": ["B"], "area": 2}],
}


def plan_of(tmp_path, **keys):
    (tmp_path / "net.yml").write_text(json.dumps({"nodes": ["A", "B", "Zürich"], "links": LINKS} | keys))
    return load_plan(tmp_path / "net.yml")


def paths_in(value, path=()):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in paths_in(item, (*path, key))}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return {found for item in value for found in paths_in(item, (*path, "*"))}
    return {".".join(path)}


def test_the_agents_template_gives_every_setting(tmp_path):
    stub = {"ospf": {"areas": [{"id": 1, "stub": True}]}}
    plans = [plan_of(tmp_path, protocol=each, agent=AGENT | stub) for each in ("ospf", "rip", "gossip")]
    given = set()
    for plan in (*plans, plan_of(tmp_path, **WITH_BGP), plan_of(tmp_path, **WITH_IPV6)):
        for name in plan.nodes:
            written, settings = tomllib.loads(daemon_file(plan, name)), daemon_settings(plan, name)
            assert parse_settings(written) == parse_settings(settings)
            given |= paths_in(written)
    # The lab reads key files itself, and refuses tables in `redistribute`. A neighbour's keys share one loop.
    never = r"security\..*key_file|redistribute\.|bgp\.neighbors\.\*\."
    assert [key for key in keys_of_schema("agent") - given if not re.match(never, key)] == []
    assert {"bgp.neighbors.*.password", "bgp.neighbors.*.export.*.as_path"} <= given


@pytest.mark.parametrize(
    ("daemon", "protocol", "mode", "key"),
    [
        ("agent", "ospf", "encrypt", 's3cret "s3cret" \' \\ s3cret'),
        ("frr", "ospf", "md5", "s3cret;s3cret"),
        ("frr", "rip", "md5", "s3cret"),
        ("bird", "ospf", "md5", "s3cret{s3cret"),
        ("bird", "rip", "hmac-sha256", "s3cret" * 7),
        ("bird", "ospf", "hmac-sha256", "s3cret" * 7),
    ],
)
def test_a_key_is_masked_without_being_known_and_nothing_else_is(tmp_path, daemon, protocol, mode, key):
    def file_with(key):
        security = {"mode": mode, "key": key, "accept": [{"key_id": 2, "key": key[::-1]}]}
        keys = {"daemon": daemon, "protocol": protocol, "agent": {"security": security}}
        return daemon_file(plan_of(tmp_path, links=[["A", "B"]], **keys), "A")

    old, new = file_with(key), file_with(key.replace("s3cret", "hidden"))
    assert masked(old) == masked(new) == masked(old, before=old)
    lines = list(zip(old.splitlines(), new.splitlines(), masked(new, before=old).splitlines(), strict=True))
    assert all(shown == now if was == now else "******** (new)" in shown for was, now, shown in lines)
    assert old != new


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ('accept = [{ key_id = 2, key = "old" }]', "accept = [{ key_id = 2, key = ******** }]"),
        ("KEY='old' # was old", "KEY=******** # was ********"),
        ('key = """two\nlines"""', "key = ********"),
        (" neighbor 10.0.0.1 password a;b", " neighbor 10.0.0.1 password ********"),
        ("secret: 1. Not 10.0.1.1 or eth1", "secret: ********. Not 10.0.1.1 or eth1"),
    ],
)
def test_keys_that_a_user_has_written_are_masked(text, shown):
    assert masked(text, keys=["1"] * ("secret" in text)) == shown


def folder_with(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_nodes_template_comes_before_the_folders_and_that_before_the_shipped_one(tmp_path):
    folder = folder_with(tmp_path, {"templates/A/frr.conf.j2": "", "templates/frr.conf.j2": ""})
    asked = [("frr.conf.j2", "A"), ("frr.conf.j2", "B"), ("bird.conf.j2", "A")]
    found = [find_template(name, host, folder, project.TEMPLATES) for name, host in asked]
    top = folder / "templates"
    assert found == [top / "A/frr.conf.j2", top / "frr.conf.j2", project.TEMPLATES / "bird.conf.j2"]


def test_lab_templates_replaces_the_templates_of_a_checkout(tmp_path):
    assert find_template("frr.conf.j2", "A", project.ROOT, tmp_path) == tmp_path / "frr.conf.j2"


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("ffr.conf.j2", 'Did you mean "frr.conf.j2"?'),
        ("frr.conf", 'Did you mean "frr.conf.j2"?'),
        ("A/FRR_ospf.j2", 'Did you mean "frr-ospf.j2"?'),
        ("agent.toml.j2", 'Did you mean "router-agent.toml.j2"?'),
        ("Zurich/frr.conf.j2", 'the lab has no node "Zurich". Did you mean "Zürich"?'),
        ("B/frr.conf.j2", 'node "B" does not use it.'),
        ("A/ssh_config.j2", 'node "A" does not use it.'),
        ("frr-rip.j2", "no node of this lab uses it."),
        ("bird-keys.j2", "no node of this lab uses it."),
        *((name, None) for name in ("A/frr-ospf.j2", "launcher.py.j2", "sysctl.conf.j2", "ssh_config.j2")),
        *((name, None) for name in ("nginx.conf.j2", "web/index.html", "frr-bgp.j2", "bgp.conf.j2")),
    ],
)
def test_only_a_template_that_misses_its_mark_draws_a_warning(tmp_path, name, warning):
    users = {"roles/mine/tasks/main.yml": "src: bgp.conf.j2", "templates/A/frr.conf.j2": "frr-bgp.j2"}
    folder = folder_with(tmp_path, users | {f"templates/{name}": ""})
    plan = plan_of(tmp_path, nodes={"A": {"daemon": "frr"}, "B": {}, "Zürich": {}}, links=[["A", "B"]])
    told = list(template_warnings(folder, plan))
    assert [name in line and line.endswith(warning) for line in told] == [True] * bool(warning)
