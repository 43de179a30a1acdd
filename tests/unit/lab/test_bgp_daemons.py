"""What the lab makes of BGP's settings for FRR and BIRD. tests/system/test_bgp_daemons.py runs the result."""

import itertools
import json
import re
import runpy

import pytest

from router_agent.core.policy_values import PATH_PATTERN
from router_lab import project
from router_lab.deploy.masking import masked
from router_lab.deploy.templates import template_warnings
from router_lab.errors import InputError
from router_lab.topology import load_plan
from router_lab.topology.path_patterns import bird_mask, is_for_frr
from tests import release
from tests.daemon_files import daemon_file

edits = runpy.run_path(str(project.MODULE_UTILS / "frr_edits.py"))["edits"]


def plan_of(tmp_path, daemon, bgp=None, **agent):
    a = {"as": 1, "daemon": daemon, "agent": {"bgp": bgp or {}} | agent}
    links = [["A", "B"], ["A", "C"], {"nodes": ["A", "R"], "protocol": "rip"}]
    nodes = {"A": a, "B": {"as": 2}, "C": {"as": 1}, "R": {}}
    (tmp_path / "net.yml").write_text(json.dumps({"nodes": nodes, "links": links}))
    return load_plan(tmp_path / "net.yml")


def towards_b(**keys):
    return {"neighbors": [{"node": "B", **keys}]}


def fits(mask, path):
    """As BIRD's manual describes a mask: "*" is any number of ASes, "?" is one, and [...] is one of a set."""
    items = re.findall(r"\[[^=]+?\]|[*?]|\d+", mask[2:-2])
    meanings = {"*": r"(\d+ )*", "?": r"\d+ "}
    pattern = "".join(meanings.get(item) or f"({item.strip('[]').replace(', ', '|')}) " for item in items)
    return bool(re.fullmatch(pattern, "".join(f"{number} " for number in path)))


def test_a_mask_matches_just_what_its_expression_does():
    parts = "1", "12", "(1|2)", "[0-9]+", ".*", ".+"
    middles = [
        sign.join(some) for n in (1, 2) for some in itertools.product(parts, repeat=n) for sign in "_ "
    ]
    frames = itertools.product(
        ("^", "_", ".*_", "^.*_", ""), {*middles, "1_.*_2"}, ("$", "_", "_.*", "_.*$", "")
    )
    masks = {text: mask for text in (*map("".join, frames), "^$", ".*", ".") if (mask := bird_mask(text))}
    paths = [path for n in range(4) for path in itertools.product(("1", "2", "12"), repeat=n)][::2]
    assert len(masks) > 500
    for text, mask in masks.items():
        search = PATH_PATTERN.read(text).compiled.search
        assert [path for path in paths if fits(mask, path) != bool(search(" ".join(path)))] == [], text


@pytest.mark.parametrize(
    ("pattern", "is_alike"),
    [
        *((each, True) for each in ("^$", "_64500$", "^(1|2)_[0-9]+ 3?$", "^1(_1){1,3}$", "_6451[2-9]_")),
        *((each, False) for each in (r"_\d+_", "(?:1)", "1.*?2", "1  2", "1 ", "1| 2", "1\nexit", "{{ 7 }}")),
    ],
)
def test_frr_gets_only_the_expressions_that_it_reads_as_the_agent_does(pattern, is_alike):
    assert is_for_frr(pattern) == is_alike


@pytest.mark.parametrize(
    ("daemon", "bgp", "message"),
    [
        ("frr", towards_b(password="two words"), "whose keys must be ASCII with no space"),
        ("bird", towards_b(password='a"; }'), "whose keys must be ASCII with no space"),
        ("frr", towards_b(export=[{"as_path": r"\d"}]), r'would read "\d" differently'),
        ("frr", towards_b(export=[{"community": "0:0"}]), "0:0 stands for every community"),
        ("bird", towards_b(export=[{"as_path": "2"}]), 'only whole AS numbers, unlike "2"'),
        ("bird", {"aggregates": [{"prefix": "10.0.0.0/8", "summary_only": True}]}, "has no summary_only"),
    ],
)
def test_what_a_daemon_cannot_do_is_refused(tmp_path, daemon, bgp, message):
    plan_of(tmp_path, "agent", bgp)
    with pytest.raises(InputError, match=f'"A" runs {daemon}, .*{re.escape(message)}'):
        plan_of(tmp_path, daemon, bgp)


def test_bird_announces_an_aggregate_and_says_so(tmp_path):
    plan = plan_of(tmp_path, "bird", {"aggregates": [{"prefix": "10.0.0.0/8"}], "drain_time": 5})
    assert "route 10.0.0.0/8 blackhole;" in daemon_file(plan, "A")
    assert "BIRD has no aggregates" in str(plan.warnings)
    assert "only the agent drains" in str(plan.warnings)


@pytest.mark.parametrize("daemon", ["agent", "frr", "bird"])
def test_a_password_stays_text_and_no_diff_shows_it(tmp_path, daemon):
    text = daemon_file(plan_of(tmp_path, daemon, towards_b(password="{{6*7}};#")), "A")
    assert "{{6*7}};#" in text
    assert "6*7" not in masked(text)


def test_frr_takes_a_change_of_policy_while_it_runs_and_restarts_for_any_other(tmp_path):
    old = daemon_file(plan_of(tmp_path, "frr", towards_b(passive=True, local_pref=5)), "A")
    commands = edits(old, daemon_file(plan_of(tmp_path, "frr"), "A"))
    assert [line for line in commands if line.startswith("no ")] == [
        "no neighbor 10.0.1.2 passive",
        "no route-map from-B permit 10",
    ]
    assert "set large-comm-list from-B.10.remove delete" in commands
    assert edits(old, old.replace("permit 10.255.0.1/32", "permit 9.0.0.0/8"))[-1].endswith("optimization")
    assert edits(old, old.replace("remote-as 2", "remote-as 3"))[1] == "no neighbor 10.0.1.2"
    assert edits(old, daemon_file(plan_of(tmp_path, "frr", {"hold_time": 9}), "A")) is None
    assert edits(old, daemon_file(plan_of(tmp_path, "frr", redistribute=["rip"]), "A")) is None


def test_the_released_templates_draw_a_warning_where_they_would_drop_a_protocol(tmp_path):
    folder = release.check_out(tmp_path, "templates")

    def lacking(daemon):
        told = template_warnings(folder, plan_of(tmp_path, daemon, redistribute=["ospf", "rip"]))
        return {line.split()[0].rpartition("/")[2] for line in told if 'which "A" needs' in line}

    assert lacking("agent") == {"router-agent.toml.j2", "router-agent.service.j2"}
    assert lacking("frr") == {"frr.conf.j2", "frr-ospf.j2", "frr-rip.j2"}
    assert lacking("bird") == {"bird.conf.j2", "bird-ospf.j2", "bird-rip.j2"}
    for path in (project.ROOT / "templates").iterdir():
        (folder / "templates" / path.name).write_text(path.read_text())
    assert lacking("agent") == lacking("frr") == lacking("bird") == set()


def dual_stack(tmp_path, daemon, link=None, **agent):
    nodes = {"A": {"daemon": daemon}, "B": {}}
    links = [{"nodes": ["A", "B"], **(link or {})}]
    topology = {"families": ["ipv4", "ipv6"], "agent": agent, "nodes": nodes, "links": links}
    (tmp_path / "net.yml").write_text(json.dumps(topology))
    return load_plan(tmp_path / "net.yml")


@pytest.mark.parametrize(
    ("daemon", "key", "is_signed"), [("bird", "k" * 30, True), ("bird", "k" * 31, False), ("frr", "k", False)]
)
def test_ospfv3_is_signed_only_where_every_daemon_can_check_it(tmp_path, daemon, key, is_signed):
    plan = dual_stack(tmp_path, daemon, security={"key": key})
    assert {node.routing.ospf.authentication_trailer for node in plan.routers} == {is_signed}
    assert ("no router signs OSPFv3" in str(plan.warnings)) != is_signed


def test_frr_is_refused_what_ospf6d_lacks(tmp_path):
    with pytest.raises(InputError, match="whose OSPFv3 has no point-to-multipoint network for eth1"):
        dual_stack(tmp_path, "frr", {"network": "point-to-multipoint"})


def test_two_frr_routers_have_unnumbered_bgp_only_for_ipv6(tmp_path):
    lab = (
        "daemon: frr\nnodes: {A: {as: 1}, B: {as: 2}}\nlinks: [{nodes: [A, B], unnumbered: true}]\nfamilies: "
    )
    (tmp_path / "net.yml").write_text(lab + "[ipv6]")
    assert "neighbor eth1 interface remote-as 2" in daemon_file(load_plan(tmp_path / "net.yml"), "A")
    (tmp_path / "net.yml").write_text(lab + "[ipv4, ipv6]")
    with pytest.raises(InputError, match="cannot send IPv4 to another FRR"):
        load_plan(tmp_path / "net.yml")
