"""Which path wins, where it is advertised, and where traffic then goes."""

from random import Random

import pytest

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import NextHop
from router_agent.core.settings import Redistribute, RoutingProtocol, SessionProtocol
from router_agent.protocols.bgp.attributes import Attributes, Origin
from router_agent.protocols.bgp.decision import Candidate, Sender, decide, defeats
from router_agent.protocols.bgp.next_hops import Way
from router_agent.protocols.explain import explain
from tests.unit.bgp.stories import PREFIX, Internet


def candidate(address, router_id=5, is_internal=False, metric=5, **attributes):
    attributes = Attributes(
        **{"local_pref": 100, "as_path": (7, 8), "origin": Origin.EGP, "med": 5} | attributes
    )
    sender = Sender(Address(address), router_id, is_internal, False)
    return Candidate(attributes, sender, Way(NextHop.recursive(Address(address)), metric))


# In the order of RFC 4271 §9.1.2.2 and RFC 4456 §9: the winner's keys, the loser's, and the explanation.
STEPS = [
    ({"local_pref": 101}, {"local_pref": 99}, "the highest local preference: 101 beats 99"),
    ({"as_path": (7, (1, 2, 3))}, {"as_path": (7, 8, 9)}, "the shortest AS path: 2 beats 3"),
    ({"origin": Origin.IGP}, {"origin": Origin.INCOMPLETE}, "the lowest origin: IGP beats INCOMPLETE"),
    ({"med": None}, {"med": 1}, "the lowest MED from one AS: 0 beats 1"),
    ({"is_internal": False}, {"is_internal": True}, "eBGP over iBGP: eBGP beats iBGP"),
    ({"metric": 1}, {"metric": 2}, "the lowest IGP metric to the next hop: 1 beats 2"),
    ({"router_id": 9, "originator_id": 1}, {"router_id": 2}, "the lowest router id: 0.0.0.1 beats 0.0.0.2"),
    ({"cluster_list": (1,)}, {"cluster_list": (1, 2)}, "the shortest cluster list: 1 beats 2"),
    ({"address": 1}, {"address": 2}, "the lowest neighbour address: 0.0.0.1 beats 0.0.0.2"),
]


@pytest.mark.parametrize("index", range(len(STEPS)))
def test_each_step_outweighs_all_later_ones(index):
    better, worse, why = STEPS[index]
    for later_better, later_worse, _ in STEPS[index + 1 :]:
        better, worse = better | later_worse, worse | later_better
    winner, loser = candidate(**better), candidate(**worse)
    assert decide([loser, winner], 1).best == decide([winner, loser], 1).best == winner
    assert list(defeats([winner, loser])) == [(loser, why)]


def test_med_is_compared_only_within_an_as_whatever_the_order():
    paths = [candidate(1, med=20), candidate(2, as_path=(9, 8), med=30), candidate(3, med=10)]
    assert {decide(paths[n:] + paths[:n], 1).best.sender.address for n in range(3)} == {2}


def company():
    """C buys from P and Q, which both reach the origin O."""
    return Internet(C=1, P=2, Q=3, O=4).sells("P", "C", "O").sells("Q", "C", "O").set("O", announce=PREFIX)


def test_the_second_path_waits_in_the_kernel_and_takes_over_with_no_help():
    net = company().set_neighbor("C", "Q", local_pref=150).converged()
    assert net.way("C") == "CQO"
    reasons = " ".join(explain(net["C"].router, Address.parse("203.0.113.9")).reasons)
    assert "by the highest local preference: 150 beats 100" in reasons
    net["C"].is_frozen = True
    net.cut("Q", "C")
    assert net.way("C") == "CPO"


def test_a_customer_is_no_transit_between_its_providers():
    net = company().converged()
    net.cut("O", "Q")
    assert net.converged().as_path("Q") is None
    net.set_neighbor("C", "Q", relationship=None)  # a leak
    assert net.converged().way("Q") == "QCPO"


def test_a_planned_stop_loses_no_traffic():
    net = company().converged()
    ways = [net.way("C")]
    net.on_routes.append(lambda: ways.append(net.way("C")))
    net.stop("P")
    assert (
        net.run(1).paths("C")[1].items()
        >= {"local_pref": 0, "communities": ["1:1:3", "graceful-shutdown"]}.items()
    )
    net.converged()
    assert (ways[0], ways[-1], set(ways), net["P"].routes) == ("CPO", "CQO", {"CPO", "CQO"}, {})


def test_draining_a_neighbour_moves_both_directions_and_keeps_the_session():
    net = company().set("C", announce="20.0.0.0/8").converged().set_neighbor("C", "P", drain=True).converged()
    assert (net.way("C"), net.best("P", "20.0.0.0/8")["local_pref"]) == ("CQO", 0)
    assert net.count("C", "sessions_established") == 2


def test_multipath_shares_among_paths_from_one_as():
    net = Internet(C=1, P=2, Q=2, R=3).link("CP", "CQ", "CR").set("C", multipath=4)
    for name in "PQR":
        net.set(name, announce=PREFIX)
    assert [path["role"] for path in sorted(net.converged().paths("C"), key=lambda p: p["neighbor"])] == [
        "best",
        "multipath",
        "backup",
    ]
    assert [hop.interface for hop in net["C"].route(PREFIX).next_hops] == ["eth1", "eth2"]


def test_rules_apply_in_order_and_a_reload_resets_no_session():
    net = (
        Internet(A=1, B=2, C=3)
        .link("AB", "BC")
        .set("C", announce=["20.0.0.0/8", "20.1.0.0/16", "20.1.1.0/24"])
    )
    net.converged().set_neighbor(
        "C", "B", export=[{"prefix": "20.1.0.0/16", "add_communities": ["3:1", "3:2:1"], "prepend": 2}]
    )
    rules = [
        {"prefix": "20.0.0.0/8 ge 17", "action": "reject"},
        {"community": "3:2:1", "as_path": "_3$", "local_pref": 7, "remove_communities": "3:1"},
        {"as_path": "^3_", "local_pref": 8},
        {"local_pref": 9},
    ]
    net.set_neighbor("A", "B", import_=rules).converged()
    assert net.paths("A", "20.1.1.0/24")[0]["reason"] == "import rule 1 rejects it"
    wanted = {"local_pref": 7, "as_path": "2 3 3 3", "communities": ["3:2:1"]}
    assert net.best("A", "20.1.0.0/16").items() >= wanted.items()
    assert net.best("A", "20.0.0.0/8")["local_pref"] == 9
    assert len(net["A"].routes) == 2
    assert len(net.set_neighbor("A", "B", import_=[]).converged()["A"].routes) == 3
    assert net.count("B", "sessions_established") == 2


@pytest.mark.parametrize(
    ("community", "reached"), [("1:1", "BCD"), ("no-export", "BC"), ("no-advertise", "B")]
)
def test_well_known_communities_hold_a_route_back(community, reached):
    net = Internet(A=1, B=2, C=2, D=3).link("AB", "BC", "CD").set("A", announce=PREFIX)
    net.set_neighbor("A", "B", med=5, export=[{"add_communities": community}]).converged()
    assert {name: net.best(name)["med"] for name in "BCD" if net.best(name)} == {
        n: {"D": None}.get(n, 5) for n in reached
    }


def test_a_neighbour_cannot_forge_the_mark_of_a_customer():
    net = company().set_neighbor("P", "C", export=[{"add_communities": "1:1:1"}]).converged()
    assert net.view("C").advertised_to(Prefix.parse(PREFIX)) == []


@pytest.mark.parametrize("summary_only", [False, True])
def test_an_aggregate_lives_as_long_as_one_of_its_parts(summary_only):
    net = Internet(A=1, B=2, C=3).link("AB", "BC").set("A", announce=PREFIX).converged()
    net.set("B", aggregates=[{"prefix": "203.0.0.0/16", "summary_only": summary_only}]).converged()
    assert (net.as_path("C", "203.0.0.0/16"), net.as_path("C")) == ("2", None if summary_only else "2 1")
    assert not net.set("A", announce=[]).converged()["C"].routes
    net.set("A", announce=PREFIX).converged().set("B", aggregates=[]).converged()
    assert list(map(str, net["C"].routes)) == [PREFIX]


def test_only_a_neighbours_own_key_gives_it_the_default_route():
    net = Internet(A=1, B=2, C=3).link("AB", "AC").set_neighbor("B", "A", relationship="provider")
    net.reconfigure("A", default_originate=True)
    net.converged().set_neighbor("A", "B", default_originate=True).converged()
    assert (net.as_path("B", "0.0.0.0/0"), net["C"].routes) == ("1", {})
    assert not net.set_neighbor("A", "B", default_originate=False).converged()["B"].routes


def backbone():
    """R reflects for E, F and I. E and F are the borders to the origin O."""
    net = Internet(E=1, F=1, R=1, I=1, O=2).inside("ER", "RI").inside("FI", cost=30)
    net.ibgp("RE", "RF", "RI").link("EO", "FO").set("O", announce=PREFIX)
    for client in "EFI":
        net.set_neighbor("R", client, client=True)
    return net


def test_a_reflector_passes_on_the_nearest_exit_and_follows_the_igp():
    net = backbone().converged()
    assert (net.way("I"), net["I"].route(PREFIX).source) == ("IREO", "ibgp")
    assert (
        net.best("I").items()
        >= {"next_hop": "10.255.0.1", "originator_id": "10.255.0.1", "cluster_list": ["10.255.0.3"]}.items()
    )
    assert net.best("R")["reason"] == "it wins by the lowest IGP metric to the next hop: 10 beats 40"
    net.cut("E", "R")
    assert net.run_until(lambda: net.way("R") == "RIFO") < 1  # long before any hold timer


def test_without_a_reflector_an_internal_route_goes_one_hop():
    net = (
        Internet(E=1, R=1, I=1, O=2).inside("ER", "RI").ibgp("ER", "RI").link("EO").set("O", announce=PREFIX)
    )
    assert (net.converged().as_path("R"), net.paths("I")) == ("2", [])


def test_a_next_hop_that_the_igp_does_not_know_is_not_used():
    net = Internet(E=1, R=1, O=2).inside("ER").ibgp("ER").link("EO").set("O", announce=PREFIX)
    net.set_neighbor("E", "R", next_hop_self=False).converged()
    assert net.paths("R")[0]["reason"] == "no route leads to its next hop"
    net.reconfigure("E", redistribute=(Redistribute.CONNECTED,))
    assert net.converged().way("R") == "REO"


def test_a_border_router_stops_bgp_before_its_igp():
    net = backbone().converged()
    net.stop("E")
    assert net.run(1).way("R") == "RIFO"
    assert "administrative shutdown" in net.run(1.1).session("R", "E")["last_error"]
    assert not net.converged()["E"].routes


@pytest.mark.parametrize("has_ibgp", [False, True])
def test_mutual_redistribution_at_two_borders_keeps_no_dead_route_alive(has_ibgp):
    net = Internet(E=1, F=1, I=1, O=2).inside("EI", "IF").link("EO", "FO").set("O", announce=PREFIX)
    net.ibgp(*["EF"] * has_ibgp).redistribute("I", ["20.0.0.0/8"])
    for name in "EF":
        net.reconfigure(name, redistribute=(RoutingProtocol.OSPF, SessionProtocol.BGP))
    net.converged()
    assert (net.way("I"), net.way("O", "20.0.0.0/8")) == ("IEO", "OEI")
    net.cut("F", "O")
    assert net.converged().way("I") == "IEO"
    assert net.best("F") is None or net.best("F")["as_path"] == "2"
    net.set("O", announce=[]).redistribute("I", [])
    net.converged()
    assert [name for name in "EFIO" if net[name].route(PREFIX) or net[name].route("20.0.0.0/8")] == []


def test_what_our_as_redistributed_into_bgp_does_not_leave_bgp_again():
    net = Internet(E=1, F=1, I=1).link("EF").inside("FI").set("E", announce=PREFIX)
    net.redistribute("E", ["20.0.0.0/8"])
    net.reconfigure("F", redistribute=(SessionProtocol.BGP,))
    assert net.converged()["F"].route("20.0.0.0/8").source == "ibgp"
    assert (net.way("I"), net["I"].route("20.0.0.0/8")) == ("IFE", None)


def test_policies_that_never_settle_are_held_to_the_pace():
    net = Internet(O=9, A=1, B=2, C=3).link("OA", "OB", "OC", "AB", "BC", "CA").set("O", announce=PREFIX)
    for name, liked, other in ("ABC", "BCA", "CAB"):
        net.set_neighbor(
            name, liked, import_=[{"as_path": r"^\d 9$", "local_pref": 200}, {"action": "reject"}]
        )
        net.set_neighbor(name, other, import_=[{"action": "reject"}])
    assert net.run(5).last_route_change > 4.5
    assert net.count("A", "messages_sent") < 3 * (10 + 5 * 10 + 5)


def valley_free(links, origin, names):
    """Each AS's rank and path length under Gao and Rexford's rules. `links[a, b]` is what b is to a."""
    ranks, best = {"customer": 1, "peer": 2, "provider": 3}, {origin: (0, 0)}
    for _ in range(2 * len(names)):
        offers = [
            (a, (ranks[kind], best[b][1] + 1))
            for (a, b), kind in links.items()
            if b in best and a != origin and (best[b][0] <= 1 or kind == "provider")
        ]
        best = {origin: (0, 0)} | dict(sorted(offers, reverse=True))
    return best


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 60))])
def test_random_internets_find_the_valley_free_paths_through_faults(seed):
    random, names = Random(seed), "ABCDEFG"
    net, links = Internet({"seed": seed}, **{name: number for number, name in enumerate(names, 1)}), {}
    pairs = random.sample([(a, b) for a in names for b in names if a < b], 11)
    for a, b in pairs:
        is_peering = random.random() < 0.3
        (net.peers if is_peering else net.sells)(a, b)
        links[a, b], links[b, a] = ("peer", "peer") if is_peering else ("customer", "provider")
    origin = random.choice(names)
    net.set(origin, announce=PREFIX).converged()
    for _ in range(3):
        net.restore()
        broken = random.sample(pairs, 2)
        for pair in broken:
            random.choice([net.cut, net.silence])(*pair)
        net.restart(random.choice(names))
        net.run(100)
        left = {pair: kind for pair, kind in links.items() if tuple(sorted(pair)) not in broken}
        found = {name: best for name in names if (best := net.best(name))}
        ranks = {None: 0, 300: 1, 200: 2, 100: 3}
        got = {
            name: (ranks[best["local_pref"]], len(best["as_path"].split())) for name, best in found.items()
        }
        assert got == valley_free(left, origin, names)
        assert all(net.way(name)[-1] == origin for name in found)
