"""What the page is told of BGP and of several protocols."""

import pytest

from router_lab.dashboard import bgp
from router_lab.dashboard.bgp import SessionState
from router_lab.dashboard.tree import tree_of
from router_lab.errors import LabError
from router_lab.observe.sessions import Session
from tests.unit.dashboard.test_state import see

EXCHANGE = """
nodes: {A: {as: 1, announce: [192.0.2.0/24]}, B: {as: 2}, C: {as: 3}}
links: [{name: ix, nodes: [A, B, C], relationship: peers}]
"""


@pytest.mark.parametrize(
    ("states", "shown", "down"),
    [
        (("Established", "Established"), "adjacent", 0),
        (("Established", "Active"), "a session is down", 1),
        (("Idle", "Active"), "no neighbour", 2),
    ],
)
def test_a_port_of_an_exchange_is_green_only_with_all_of_its_sessions(unbuilt, states, shown, down):
    lab = unbuilt(EXCHANGE)
    for name in "BC":
        see(lab, name, sessions=[SessionState(f"10.0.1.{n}", "Established") for n in (1, 2, 3)])
    sessions = [SessionState(f"10.0.1.{n}", state) for n, state in enumerate(states, 2)]
    neighbors = [{"interface": "eth1", "state": each.state} for each in sessions if each.is_up]
    see(lab, "A", sessions=sessions, neighbors=neighbors)
    state = lab.state()
    assert (state["nodes"][0]["ends"], state["sessions_down"]) == ({"eth1": shown}, down)


def test_a_session_has_its_reason_and_a_planned_one_is_never_left_out(unbuilt):
    seen = bgp.of_daemon(
        [Session("BGP", "10.0.1.2", False, "Idle (Cease (Reset))"), Session("BFD", "x", True, "")]
    )
    rows = bgp.session_rows(unbuilt(EXCHANGE).plan, "A", seen)
    assert [tuple(row.values()) for row in rows] == [
        ("10.0.1.2", 2, "eBGP", "peer", "Idle", "Cease (Reset)"),
        ("10.0.1.3", 3, "eBGP", "peer", "Down", "it is disabled, or not in the configuration"),
    ]
    before = [SessionState("10.0.1.2", "Established")]
    assert list(bgp.changes(before, seen)) == ["BGP session with 10.0.1.2 is down: Cease (Reset)"]
    assert list(bgp.changes(seen, seen)) == []


def test_an_announcement_becomes_a_toggle_once_and_a_wrong_one_is_refused(unbuilt):
    lab = unbuilt(EXCHANGE)
    offer, node = lab.toggles.offer_announcement, lab.plan.nodes["A"]
    assert offer(node, " 10.9.0.0/16 ") == offer(node, "10.9.0.0/16") == len(lab.toggles.offered) - 1
    assert lab.state()["toggles"][-1]["state"] == "A announces 10.9.0.0/16"
    for prefix, message in ("<b>", '^"<b>" is not'), ("192.0.2.0/24", "announces 192.0.2.0/24 already"):
        with pytest.raises(LabError, match=message):
            offer(node, prefix)


def test_each_igp_has_its_own_tree_and_bgp_has_none(unbuilt):
    lab = unbuilt(
        "nodes: {A: {as: 1}, B: {as: 1}, C: {as: 1}, D: {as: 2}}\n"
        "links: [[A, B], {nodes: [A, C], protocol: rip}, [A, D]]"
    )
    root = ("10.255.0.1", "A", "router", 0, [])
    trees = {
        "ospf": [root, ("10.255.0.2", "B", "router", 10, ["10.255.0.1"])],
        "rip": [
            root,
            ("10.0.2.2", "C", "router", 1, ["10.255.0.1"]),
            ("10.255.0.3/32", "", "destination", 2, ["10.0.2.2"]),
        ],
        "bgp": [root, ("10.0.3.2", "D", "router", 0, ["10.255.0.1"])],
    }
    keys = ("id", "name", "kind", "cost", "parents")
    data = [
        dict(zip(keys, row, strict=True), area=None, protocol=name) for name in trees for row in trees[name]
    ]
    tree = tree_of(lab.plan, {"data": data, "note": ""})
    assert tree["costs"] == {"A": 0, "B": 10, "C": 2}
    assert tree["ends"] == [["A", "eth1"], ["B", "eth1"], ["A", "eth2"], ["C", "eth1"]]
