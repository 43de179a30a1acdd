"""From an event to a route: at once, with no more work than it needs."""

from itertools import permutations

import pytest

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Datagram, Link, NextHop, Peer, RouteChanges, Stopped
from router_agent.core.rib import Forwarding
from router_agent.core.settings import NetworkType
from router_agent.protocols.ospf.scheduling import HOLDDOWN, LONG_DELAY, SHORT_DELAY, Backoff
from router_agent.simulation import Simulation
from tests.unit.ospf.stories import counter, route, states, watch_for_loss

SIX = [f"R{n}" for n in range(1, 7)]
MANY = [Prefix(Address.parse("172.16.0.0") + 256 * n, 24) for n in range(3000)]


def hop(network, name, neighbor):
    segment = network.segment(name, neighbor)
    return NextHop(segment[name].link.name, segment[neighbor].address)


def test_a_ring_routes_round_a_cut_with_no_timer():
    ring = Simulation.ring(*SIX).converged()
    ring.cut("R2", "R3")
    assert ring.run_until(lambda: all(ring.reaches(*pair) for pair in permutations(SIX, 2))) < 0.001


def test_the_backup_carries_traffic_before_any_engine_has_run():
    triangle = Simulation.ring("R1", "R2", "R3").converged()
    assert route(triangle, "R1", "R2").backup == hop(triangle, "R1", "R3")
    triangle.cut("R1", "R2")
    assert triangle.path("R1", "R2") == ["R1", "R3", "R2"]


def test_a_backup_that_avoids_the_neighbour_beats_a_cheaper_one_that_avoids_only_the_link():
    network = Simulation.line("S", "E", "D")
    for pair, cost in {("S", "cheap"): 10, ("cheap", "E"): 10, ("S", "safe"): 50, ("safe", "D"): 50}.items():
        network.connect(*pair, cost=cost)
    assert route(network.converged(), "S", "D").backup == hop(network, "S", "safe")
    assert route(network, "S", "E").backup == hop(network, "S", "cheap")


def test_a_backup_does_not_lead_back_over_the_same_switch():
    network = Simulation.lan("S", "E", "N")
    network.connect("S", "N", cost=15)
    assert route(network.converged(), "S", "E").backup is None
    network.connect("N", "E", cost=5)
    assert route(network.converged(), "S", "E").backup.interface == "eth2"


def test_inter_area_and_external_routes_have_backups_too():
    network = Simulation.ring("R1", "R2", "R3")
    network.connect("far", "R2", area=1)
    network.converged().redistribute("far", ["172.16.0.0/16"])
    network.converged()
    assert route(network, "R1", "far").backup == hop(network, "R1", "R3")
    assert network["R1"].route("172.16.0.0/16").backup == hop(network, "R1", "R3")


def test_with_a_small_table_the_new_routes_come_before_the_flood():
    triangle = Simulation.ring("R1", "R2", "R3").converged().run(0.5)
    engine, goal = triangle["R1"].engine, route(triangle, "R1", "R2")
    engine.peer_lost(Peer(*goal.next_hops[0][:2]), triangle.now)
    engine.outputs()
    engine.tick(triangle.now)
    assert [type(output) for output in engine.outputs()] == [RouteChanges, Datagram]


def test_with_a_large_table_the_router_switches_then_floods_then_calculates():
    triangle = Simulation.ring("R1", "R2", "R3")
    triangle.redistribute("R3", MANY[:300])
    triangle.converged().run(0.5)
    router, goal = triangle["R1"].router, route(triangle, "R1", "R2")
    runs = counter(triangle, "R1", "spf_runs")
    router.peer_lost(Peer(*goal.next_hops[0][:2]), triangle.now)
    assert router.outputs()[0].entries[goal.prefix] == Forwarding((goal.backup,), None, "ospf")
    router.tick(triangle.now)
    assert {type(output) for output in router.outputs()} == {Datagram}
    assert (counter(triangle, "R1", "spf_runs"), router.deadline()) == (runs, triangle.now)
    router.tick(triangle.now)
    assert router.rib.routes[goal.prefix] == goal._replace(metric=20, next_hops=(goal.backup,), backup=None)


def test_a_new_prefix_needs_no_dijkstra_and_is_the_only_change():
    ring = Simulation.ring("R1", "R2", "R3", "R4", "R5").converged()
    before = dict(ring["R3"].routes)
    runs = [counter(ring, n, kind) for n in ring.nodes for kind in ("spf_runs", "alternate_spf_runs")]
    ring.add_port("R1", Link("lan", True, (InterfaceAddress.parse("192.168.1.1/24"),), cost=3), passive=True)
    ring.redistribute("R1", ["172.16.0.0/16"])
    ring.converged()
    rewritten = {
        str(prefix) for prefix, found in ring["R3"].routes.items() if before.get(prefix) is not found
    }
    assert rewritten == {"192.168.1.0/24", "172.16.0.0/16"}
    assert [counter(ring, n, kind) for n in ring.nodes for kind in ("spf_runs", "alternate_spf_runs")] == runs


def test_calculation_backs_off_only_under_churn():
    backoff = Backoff()
    delays = [backoff.delay(now) for now in (0, 0.1, 0.6, 1.2, 1.21 + HOLDDOWN)]
    assert delays == [0, SHORT_DELAY, LONG_DELAY, LONG_DELAY, 0]


def test_thousands_of_externals_are_paced_and_after_a_cut_move_in_one_step():
    ring = Simulation.ring("R1", "R2", "R3", "R4", "R5").converged()
    packets = ring.capture()
    ring.redistribute("R1", MANY)
    ring.run(0.01)
    assert len([sent for sent in packets if (sent.sender, sent.datagram.interface) == ("R1", "eth1")]) <= 33
    assert ring.run_until(lambda: MANY[-1] in ring["R2"].routes) < 0.1
    assert counter(ring.converged(), "R1", "lsas_retransmitted") == 0
    seen = []
    ring.on_routes.append(lambda: seen.append({ring["R2"].routes[prefix].next_hops for prefix in MANY}))
    ring.cut("R1", "R2")
    ring.run(0.001)
    assert seen[-1] == {(hop(ring, "R2", "R3"),)}
    assert all(len(next_hops) == 1 for next_hops in seen)


@pytest.mark.parametrize("kind", [NetworkType.POINT_TO_POINT, NetworkType.BROADCAST])
def test_a_router_stops_within_about_a_second_and_returns_and_nothing_is_lost(kind):
    ring = Simulation(detection_time=0.15)
    for pair in zip(SIX, SIX[1:] + SIX[:1], strict=True):
        ring.connect(*pair, network=kind)
    losses = watch_for_loss(ring.converged(), list(permutations(SIX[:-1], 2)))
    ring.stop("R6")
    assert ring.run_until(lambda: not ring["R6"].routes) < 1.2
    assert states(ring.run(0.01), "R1") == {"R2": "Full", "R6": "Init"}
    assert not ring["R6"].watched
    assert ring["R6"].engine.deadline() is None
    ring.converged().start("R6")
    assert ring.converged().path("R1", "R5") == ["R1", "R6", "R5"]
    assert losses == []


def test_a_border_and_boundary_router_stops_and_its_twin_takes_over_with_no_loss():
    network = Simulation.ring("B1", "R1", "R2", "R3", "B2")
    for border in ("B1", "B2"):
        network.connect("leaf", border, area=1)
        network.redistribute(border, ["0.0.0.0/0"])
    pairs = [(name, goal) for name in ("R1", "R2", "R3") for goal in ("leaf", "8.8.8.8")]
    losses = watch_for_loss(network.converged(), [*pairs, ("leaf", "R1")])
    network.stop("B1")
    assert network.converged().path("R1", "leaf") == ["R1", "R2", "R3", "B2", "leaf"]
    network.start("B1")
    assert network.converged().path("R1", "leaf") == ["R1", "B1", "leaf"]
    assert losses == []


def test_stop_is_bounded_when_nobody_answers():
    network = Simulation.line("R1", "R2").converged()
    network.silence("R1", "R2")
    network.stop("R1")
    assert network.run_until(lambda: not network["R1"].routes) < 2.5


def test_start_during_a_stop_follows_it():
    network = Simulation.line("R1", "R2").converged()
    network.stop("R1")
    network.run(0.5).start("R1")
    assert route(network.converged(), "R2", "R1").metric == 10


def test_stopping_withdraws_every_route_before_it_says_so_and_may_be_repeated():
    network = Simulation.line("R1", "R2").converged()
    engine, prefixes = network["R1"].engine, set(network["R1"].routes)
    engine.stop(network.now)
    while (deadline := engine.deadline()) is not None:
        engine.tick(deadline)
    *_, changes, last = engine.outputs()
    assert isinstance(changes, RouteChanges)
    assert (set(changes.withdrawn), last) == (prefixes, Stopped())
    engine.stop(network.now + 10)
    assert engine.outputs() == [Stopped()]


def test_converged_is_said_only_once_the_table_is_whole():
    lan = Simulation.lan("R1", "R2", "R3").run(0)
    lan.run_until(lambda: not lan["R1"].is_joining)
    table = {prefix: found[:4] for prefix, found in lan["R1"].routes.items()}
    assert table == {prefix: found[:4] for prefix, found in lan.converged()["R1"].routes.items()}
