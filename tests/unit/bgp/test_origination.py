"""What a router announces of its own, what it does with those packets, and static routes beside BGP."""

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import NextHop
from router_agent.core.settings import Redistribute, RedistributeRule, SessionProtocol
from router_agent.protocols.explain import explain
from tests.unit.bgp.stories import PREFIX, Internet, many

OURS = Prefix.parse(PREFIX)


def discards(net, name, prefix=OURS):
    return net[name].kernel.discards(prefix)


def test_a_network_is_announced_while_an_interface_has_exactly_that_subnet():
    net = Internet(A=1, B=2, C=3).link("AB")
    cable = net.connect("A", "C")
    subnet, loopback = str(cable["A"].link.prefixes[0]), str(net["A"].ports["lo"].link.prefixes[0])
    net.set("A", networks=[subnet, loopback, "10.0.0.0/8"]).converged()
    assert {*map(str, net["B"].routes)} == {subnet, loopback}
    assert net.best("B", subnet)["origin"] == "igp"
    net.cut("C", "A")
    assert {*map(str, net.converged()["B"].routes)} == {loopback}
    assert not net.set("A", networks=[]).converged()["B"].routes


def test_packets_for_an_announced_prefix_do_not_follow_the_default_route_back():
    net = Internet(A=1, P=2).sells("P", "A").set_neighbor("P", "A", default_originate=True)
    assert net.set("A", announce=PREFIX).converged().way("P") == "PA"
    assert "drops the packets" in explain(net["A"].router, OURS.network).reasons[1]
    assert net.set("A", announce=[]).converged().way("A") == "AP"


def test_an_aggregate_discards_only_while_it_is_announced():
    wide = Prefix.parse("203.0.0.0/16")
    net = Internet(A=1, B=2).link("AB").set("A", aggregates=[{"prefix": str(wide)}])
    assert not discards(net.converged(), "A", wide)
    assert discards(net.set("B", announce=PREFIX).converged(), "A", wide)
    assert net.way("A") == "AB"
    assert not discards(net.set("B", announce=[]).converged(), "A", wide)


def test_a_real_route_beats_the_discard_route_and_a_bgp_route_does_not():
    net = Internet(A=1, B=1, X=2).inside("AB").link("AX").set("A", announce=PREFIX).set("X", announce=PREFIX)
    net.reconfigure("A", redistribute=(SessionProtocol.BGP,))
    assert discards(net.converged(), "A")
    assert OURS not in net["B"].routes
    net.redistribute("B", [PREFIX])
    assert net.converged().way("A") == "AB"
    net.redistribute("B", [])
    assert discards(net.converged(), "A")
    for plain, floating in ((frozenset([OURS]), frozenset()), (frozenset(), frozenset([OURS]))):
        net["A"].router.static_changed(plain, net.now, floating)
        net.serve_node(net["A"])
        assert not discards(net, "A")
    net.refresh(net["A"])
    assert discards(net, "A")


def test_a_copy_of_our_own_prefix_in_the_igp_does_not_beat_the_discard_route():
    net = Internet(A=1, B=1).inside("AB").ibgp("AB").set("A", announce=PREFIX)
    net.reconfigure("B", redistribute=(SessionProtocol.BGP,))
    assert len(net.converged()["A"].router.rib.candidates(OURS)) == 2
    assert net.way("B") == "BA"


def test_a_rules_metric_is_the_med():
    net = Internet(A=1, B=2).link("AB")
    net.redistribute("A", [PREFIX])
    for metric in (5, 6):
        net.reconfigure("A", redistribute=(RedistributeRule(Redistribute.STATIC, metric=metric),))
        assert net.converged().best("B")["med"] == metric


def test_only_so_many_routes_pass_from_bgp_into_an_igp(monkeypatch):
    monkeypatch.setattr("router_agent.core.offers.MOST_FROM_BGP", 5)
    monkeypatch.setattr("router_agent.core.router.AT_ONCE", 3)
    net = Internet(A=1, B=1, X=2).inside("AB").link("AX").set("X", announce=many(8))
    net.reconfigure("A", redistribute=(SessionProtocol.BGP,))

    def passed():
        return {str(r.prefix) for r in net.converged()["B"].routes.values() if r.source == "external-2"}

    first = passed()
    assert len(first) == 5
    assert "at the limit of" in net["A"].warnings()[-1]
    net.set("X", announce=sorted({*many(8)} - first))
    assert passed() == {*many(8)} - first


def test_a_static_route_resolves_a_next_hop_and_is_followed():
    net = Internet(A=1, B=1).ibgp("AB").set("B", announce=PREFIX)
    first, second = net.connect("A", "B"), net.connect("A", "B")

    def route_over(cable):
        for name, far in ("AB", "BA"):
            hop = NextHop(cable[name].link.name, cable[far].address)
            net[name].static = {Prefix.host(Address(net[far].config.router_id)): hop}
            net.refresh(net[name])
        return (NextHop(cable["A"].link.name, cable["B"].address),)

    for cable in (first, second):
        expected = route_over(cable)
        assert net.converged()["A"].kernel.next_hops(OURS) == expected
    net["A"].static = {}
    net.refresh(net["A"])
    net.run(1)
    assert net.paths("A")[0]["reason"] == "no route leads to its next hop"


def test_a_leak_passes_one_providers_routes_to_another_and_resets_no_session():
    net = Internet(C=1, P=2, Q=3).sells("P", "C").sells("Q", "C").set("P", announce=PREFIX)
    paths = [net.set("C", leak=leak).converged().as_path("Q") for leak in (False, True, False)]
    assert paths == [None, "1 2", None]
    assert net.count("C", "sessions_established") == 2


def test_a_reset_ends_one_session_which_then_returns():
    net = Internet(A=1, B=2, C=3).link("AB", "AC").set("B", announce=PREFIX).converged()
    assert not net["A"].router.reset_session(OURS.network, net.now)
    assert net["A"].router.reset_session(Address.parse(net.neighbor("A", "B")["address"]), net.now)
    net.serve_node(net["A"])
    net.run(0.1)
    assert net.as_path("C") is None
    assert "administrative reset" in net.session("B", "A")["last_error"]
    net.run(6)
    assert (net.as_path("C"), net.count("A", "sessions_established")) == ("1 2", 3)
