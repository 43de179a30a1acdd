"""The steps of BGP: what they name, what they refuse, and what they ask of each daemon."""

import tomllib
from ipaddress import IPv4Address, IPv4Network

import pytest

from router_lab import project
from router_lab.errors import InputError
from router_lab.failover.faults import steering
from router_lab.failover.faults.on_node import agent, frr
from router_lab.scenarios import Announce, Leak, Reset, Withdraw, is_predictable, random_scenario
from router_lab.scenarios.load import load_step
from router_lab.scenarios.states import BgpEdits
from router_lab.topology import load_plan

SHOP = IPv4Network("203.0.113.0/24")
HIJACK, WITHDRAWAL = f"{{node: Home, prefix: {SHOP}}}", f"{{node: Shop, prefix: {SHOP}}}"
FRR = """\
ip route 9.0.0.0/8 blackhole
router rip
 network 7.0.0.0/8
exit
router bgp 1
 neighbor 10.0.1.2 remote-as 2
 address-family ipv4 unicast
  network 9.0.0.0/8 route-map mine
 exit-address-family
exit
"""


@pytest.fixture(scope="module")
def internet():
    return load_plan(project.ROOT / "inventory/examples/internet.yml")


@pytest.fixture
def steps(scenario, internet):
    return lambda text: scenario(f"steps: [{text}]", internet).steps


def test_each_step_names_its_fault(steps):
    found = steps(f"announce: {HIJACK}, withdraw: {WITHDRAWAL}, leak: Bank")
    assert found[-1].active == (Announce("Home", SHOP), Withdraw("Shop", SHOP), Leak("Bank"))
    assert [step.action for step in found] == [
        f"announce {SHOP} from Home",
        f"withdraw {SHOP} from Shop",
        "leak routes from Bank",
    ]


@pytest.mark.parametrize("session", ["[West, Shop]", "West-Shop", "{node: West, neighbor: Shop}"])
def test_a_reset_is_over_within_its_step(steps, session):
    (step,) = steps(f"reset: {session}")
    reset = Reset("West", "Shop", frozenset({IPv4Address("10.0.7.2")}))
    assert [change.active for change in step.changes] == [(reset,), ()]


def test_a_link_picks_one_of_two_parallel_sessions(topology, scenario):
    plan = topology("nodes: {A: {as: 1}, B: {as: 2}}\nlinks: [[A, B], {name: second, nodes: [A, B]}]")
    both, one = (
        step.changes[0].active[0] for step in scenario("steps: [reset: [A, B], reset: second]", plan).steps
    )
    assert len(both.addresses) == 2
    assert one.addresses == {plan.links["second"].ends[1].address.ip}


def test_a_withdrawal_ends_a_hijack_until_it_is_restored(steps):
    found = steps(f"announce: {HIJACK}, {{withdraw: {HIJACK}, name: end}}, restore: end")
    assert [step.active for step in found] == [(Announce("Home", SHOP),), (), (Announce("Home", SHOP),)]
    assert steps(f"withdraw: {WITHDRAWAL}, announce: {WITHDRAWAL}")[-1].active == ()


def test_a_program_may_give_the_prefix_as_the_plan_has_it(internet):
    keys = {"withdraw": {"node": internet.nodes["Shop"], "prefix": internet.links["Shop-web"].subnet}}
    assert load_step(keys, internet, (), "fault()").steps[0].active == (Withdraw("Shop", SHOP),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"announce: {WITHDRAWAL}", '"Shop" announces 203.0.113.0/24 already'),
        (f"withdraw: {HIJACK}", '"Home" does not announce 203.0.113.0/24. It comes from Shop'),
        ("withdraw: {node: Home, prefix: 9.0.0.0/8}", "It announces 10.255.0.9/32, 192.0.2.0/24"),
        ("announce: {node: Home, prefix: 9.0.0.1/8}", "host bits set; the prefix is 9.0.0.0/8"),
        ("announce: {node: Home, prefix: 224.0.0.0/8}", "no router forwards to 224.0.0.0/8"),
        ("announce: {node: web, prefix: 9.0.0.0/8}", 'no routing daemon on "web"'),
        ("leak: Home", "AS 65003 has no second peer or provider"),
        ("leak: T1c", "it has no peer and no provider"),
        ("reset: [T1a, T1b]", "Its neighbours are West, T1c"),
        ("reset: T1a-T1c", r"Write \[T1a, T1c\]"),
        ("reset: West", "Name its neighbour too"),
        ("reset: [West]", "give two routers"),
        ("reset: Shop-web", "fewer than two routers"),
        ("{reset: West-Shop, for_ms: 100}", "over at once"),
        ("stop: Shop, reset: West-Shop", 'the daemon of "Shop" does not run'),
        ("cost: {link: West-Shop, cost: 5}", "joins two ASes, and BGP has no costs"),
    ],
)
def test_a_step_that_makes_no_sense_is_refused(steps, text, cause):
    with pytest.raises(InputError, match=cause):
        steps(text)


def test_a_router_without_bgp_cannot_leak(scenario):
    with pytest.raises(InputError, match='"R1" runs no BGP'):
        scenario("steps: [leak: R1]")


def test_a_one_way_fault_depends_on_chance_only_on_the_links_of_rip(topology, scenario):
    plan = topology("nodes: [A, B, C]\nlinks: [[A, B], {nodes: [B, C], protocol: rip}]")
    text = "steps: [drop: {link: A-B, from: B}, restore: all, drop: {link: B-C, from: B}]"
    assert [is_predictable(plan, step.active) for step in scenario(text, plan).steps] == [True, True, False]


def test_random_faults_include_those_of_bgp_and_its_links(internet):
    actions = [step.action for step in random_scenario(internet, 80, 1).steps]
    assert {"announce", "withdraw", "leak"} <= {action.split()[0] for action in actions}
    assert any(action.startswith("cut") and "West" in action for action in actions)


def test_the_agent_gets_costs_and_edits_of_bgp_in_one_file_however_its_own_is_spelt():
    text = (
        '\ufeff[[interfaces]]\nname = "eth1"\n[BGP]\nAS = 1\nAnnounce = "9.0.0.0/8"\nnetworks = ["8.0.0.0/8"]'
    )
    wanted = {"costs": {"eth1": 5}, "announce": ["7.0.0.0/8"], "withdraw": ["8.0.0.0/8"], "leak": True}
    assert tomllib.loads(agent.edited(text, wanted)) == {
        "interfaces": [{"name": "eth1", "cost": 5}],
        "bgp": {"as": 1, "announce": ["9.0.0.0/8", "7.0.0.0/8"], "networks": [], "leak": True},
    }


def test_frr_gets_back_the_very_line_that_a_withdrawal_took():
    before = {"9.0.0.0/8": frr.lines_of(FRR, "9.0.0.0/8")}
    without = FRR.replace("  network 9.0.0.0/8 route-map mine\n", "")
    job = {"announce": [], "withdraw": [], "discards": False}
    assert "network 9.0.0.0/8 route-map mine" in frr.prefix_changes(without, before, job)
    assert frr.prefix_changes(FRR, before, job) == []
    assert frr.prefix_changes(without, before, job | {"withdraw": ["9.0.0.0/8"]}) == []


def test_frr_withdraws_a_subnet_by_taking_its_own_entry_out_of_the_list():
    line = "ip prefix-list lab-networks seq 1000 permit 8.0.0.0/8"
    before = {"8.0.0.0/8": frr.lines_of(line, "8.0.0.0/8")}
    job = {"announce": [], "withdraw": ["8.0.0.0/8"], "discards": True}
    assert frr.prefix_changes(line, before, job) == [f"no {line}"]
    assert frr.prefix_changes("", before, job | {"withdraw": []}) == [line]


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        (BgpEdits(withdrawn=frozenset({IPv4Network("9.0.0.0/8")})), None),
        (BgpEdits(withdrawn=frozenset({IPv4Network("7.0.0.0/8")})), "does not list 7.0.0.0/8"),
        (BgpEdits(announced=frozenset({IPv4Network("9.0.0.0/8")})), "announces 9.0.0.0/8 already"),
        (BgpEdits(leaks=True), "cannot tell which of its filters"),
    ],
)
def test_a_users_own_frr_takes_only_the_edits_that_are_sure_to_work(topology, tmp_path, edits, cause):
    (tmp_path / "a.conf").write_text(FRR)
    plan = topology("nodes: {A: {daemon: frr, config: a.conf}, B: }\nlinks: [[A, B]]")
    refusal = steering.why_not_edit(plan.nodes["A"], edits)
    assert cause in refusal if cause else refusal is None
