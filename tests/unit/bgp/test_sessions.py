"""Sessions come up, stay up, and say why when they do not."""

import pytest

from router_agent.core.addresses import Prefix, RouterId
from router_agent.core.engine import Boot
from router_agent.core.settings import BfdSettings
from router_agent.core.streams import Close, Connect, Flushed, Opened, Received, Send, Stream
from router_agent.protocols.bgp import BgpEngine, attributes, update
from router_agent.protocols.bgp.attributes import Attributes
from router_agent.protocols.bgp.engine import SLICE
from router_agent.protocols.bgp.messages import KEEPALIVE, Open, Type, frame, take_message
from tests.unit.bgp.stories import PREFIX, Internet, many


def pair(**options):
    return Internet(options, A=1, B=4_200_000_000).link("AB").set("B", announce=PREFIX)


def test_two_routers_exchange_routes_and_keep_their_session_for_an_hour():
    net = pair().run(3600)
    assert (net.as_path("A"), net["A"].route(PREFIX).source) == ("4200000000", "ebgp")
    assert net.session("A", "B").items() >= {"name": "B", "state": "Established", "up_seconds": 3599}.items()
    assert net["A"].warnings() == net["B"].warnings() == []


@pytest.mark.parametrize(
    ("keys", "here", "there"),
    [
        ({"as_": 7}, "7 is expected here, and it says 4200000000", "another AS than our 4200000000"),
        (
            {"password": "x"},
            "the passwords differ (one is set here)",
            "the passwords differ (none is set here)",
        ),
        ({"enabled": False}, "it is disabled here", "closed the connection"),
        (
            {"local_address": "10.255.0.1"},
            "10.255.0.1 here, and it connects to 10.0.1.1",
            "closed the connection",
        ),
    ],
)
def test_a_session_that_stays_down_says_why(keys, here, there):
    net = pair().set_neighbor("A", "B", **keys).run(30)
    assert here in net.session("A", "B")["problem"]
    assert there in net.session("B", "A")["problem"]
    assert there in "".join(net["B"].router.disagreements(net.now).values())


def test_two_passive_ends_wait_for_ever_and_one_is_enough():
    net = pair().set_neighbor("A", "B", passive=True).set_neighbor("B", "A", passive=True).run(30)
    assert net.session("A", "B")["problem"] == "it has not connected, and passive is on"
    assert net.set_neighbor("B", "A", passive=False).run(1).as_path("A")


def test_a_distant_external_neighbour_needs_multihop():
    net = Internet(A=1, M=1, B=2).inside("AM", "MB").ibgp("AB").set("B", announce=PREFIX).converged()
    assert "multihop is off" in net.session("A", "B")["problem"]
    net.set_neighbor("A", "B", multihop=True, local_address="10.255.0.1")
    net.set_neighbor("B", "A", multihop=True, local_address="10.255.0.3")
    assert net.run(6)["A"].route(PREFIX).source == "ebgp"


def test_the_shorter_hold_time_ends_a_silent_session():
    net = pair().set("B", keepalive_interval=1).run(60)
    assert net.count("A", "sessions_established") == 1
    net.silence("A", "B")
    assert 2 <= net.run_until(lambda: not net["A"].route(PREFIX)) <= 3.01
    net.restore()
    assert net.run_until(lambda: net["A"].route(PREFIX)) <= 6


def test_lost_carrier_ends_a_session_at_once_and_its_return_starts_one():
    net = pair().run(5)
    net.cut("B", "A")
    assert net.run_until(lambda: not net["A"].route(PREFIX)) < 0.001
    net.run(10).restore()
    assert net.run_until(lambda: net["A"].route(PREFIX)) < 0.01


@pytest.mark.parametrize("ideal_bfd", [False, True])
def test_bfd_ends_a_silent_session(ideal_bfd):
    net = pair(ideal_bfd=ideal_bfd)
    for name in "AB":
        net.reconfigure(name, bfd=BfdSettings(enabled=True))
    net.run(5).silence("A", "B")
    assert net.run_until(lambda: not net["A"].route(PREFIX)) < 0.31
    assert net.session("A", "B")["last_error"] == "BFD lost it"


@pytest.mark.parametrize(("end", "within"), [("kill", 0.01), ("crash", 36)])
def test_a_neighbour_that_comes_back_with_no_memory_gets_a_new_session(end, within):
    net = pair().run(5)
    getattr(net, end)("A")
    net.launch("A")
    assert net.run_until(lambda: net.count("B", "sessions_established") == 2) < within + 5


def test_too_many_prefixes_end_the_session_until_the_limit_is_raised():
    net = pair().set("B", announce=many(4)).set_neighbor("A", "B", max_prefixes=3).run(200)
    assert net.session("A", "B")["problem"] == "it sent 4 prefixes, and max_prefixes is 3"
    assert (net.count("A", "sessions_established"), net["A"].routes) == (1, {})
    assert len(net.set_neighbor("A", "B", max_prefixes=4).run(1)["A"].routes) == 4


def test_a_removed_neighbour_is_told_so_and_its_routes_go():
    net = pair().run(1).set("A", neighbors=[]).run(0.01)
    assert net.session("B", "A")["last_error"] == "it sent the notification peer deconfigured (6/3)"
    assert not net["A"].routes


def test_routing_can_be_stopped_and_started_again():
    net = pair().set("A", announce="20.0.0.0/8").run(1)
    net.stop("A")
    assert (net.run(3)["A"].routes, net.as_path("B", "20.0.0.0/8")) == ({}, None)
    net.start("A")
    assert (net.run(1).as_path("A"), net.as_path("B", "20.0.0.0/8")) == ("4200000000", "1")


class Scripted:
    """A's engine alone. The test plays TCP, and the neighbours B and C."""

    def __init__(self, **keys):
        net = Internet(A=1, B=2, C=3).link("AB", "AC").set("A", **keys)
        self.engine, self.now = BgpEngine(net["A"].config, Boot()), 0
        for port in net["A"].ports.values():
            self.engine.link_changed(port.link, 0)
        self.engine.start(0)
        self.engine.tick(0)
        self.b, self.c = (each.stream for each in self.engine.outputs() if isinstance(each, Connect))

    def tell(self, *events):
        for event in events:
            self.engine.stream_changed(event, self.now)
        return self.engine.outputs()

    def open(self, stream):
        return self.tell(Opened(stream, stream.remote + -1))

    def establish(self, stream, as_number):
        self.open(stream)
        self.tell(
            Received(stream, Open(as_number, 90, RouterId(as_number)).encode() + KEEPALIVE), Flushed(stream)
        )

    def tick(self, stream):
        """The UPDATEs that one tick sends on a stream."""
        self.now += 0.01
        self.engine.tick(self.now)
        return [
            update.decode(body, 4, False)
            for kind, body in sent(self.engine.outputs(), stream)
            if kind is Type.UPDATE
        ]


def sent(outputs, stream):
    data = bytearray().join(each.data for each in outputs if isinstance(each, Send) and each.stream is stream)
    return list(iter(lambda: take_message(data), None))


def announced(updates):
    return [str(prefix) for each in updates for _, prefixes in each.announced for prefix in prefixes]


@pytest.mark.parametrize("first_is_ours", [False, True])
@pytest.mark.parametrize(("their_id", "ours_stays"), [(1, True), (0xFF000000, False)])
def test_in_a_collision_the_connection_of_the_higher_id_stays(their_id, ours_stays, first_is_ours):
    a = Scripted()
    ours, theirs = a.b, Stream("bgp", a.b.remote, is_outgoing=False)
    a.open(ours)
    a.open(theirs)
    order = (ours, theirs) if first_is_ours else (theirs, ours)
    outputs = a.tell(
        *(Received(each, Open(2, 90, RouterId(their_id)).encode() + KEEPALIVE) for each in order)
    )
    winner, loser = (ours, theirs) if ours_stays else (theirs, ours)
    assert [each.stream for each in outputs if isinstance(each, Close)] == [loser]
    assert sent(outputs, loser) == [(Type.NOTIFICATION, bytes([6, 7]))]
    assert a.engine.sessions[ours.remote].established.stream is winner


GOOD = Open(2, 90, RouterId(2))


@pytest.mark.parametrize(
    ("data", "notification"),
    [
        (bytes(19), "0101"),
        (frame(Type.KEEPALIVE, b"x"), "01020014"),
        (KEEPALIVE[:-1] + b"\x09", "010309"),
        (GOOD.encode().replace(b"\x01\x04\x00\x02", b"\x01\x05\x00\x02"), "02010004"),
        (GOOD._replace(router_id=0).encode(), "0203"),
        (GOOD._replace(hold_time=2).encode(), "0206"),
        (GOOD._replace(families=((2, 1),)).encode(), "0207010400010001"),
        (KEEPALIVE, "0500"),
        (GOOD.encode() + update.END_OF_RIB, "0500"),
        (GOOD.encode() + KEEPALIVE + GOOD.encode(), "0500"),
    ],
)
def test_an_error_is_answered_with_its_notification(data, notification):
    a = Scripted()
    a.open(a.b)
    outputs = a.tell(*(Received(a.b, bytes([byte])) for byte in data))
    assert sent(outputs, a.b)[-1] == (Type.NOTIFICATION, bytes.fromhex(notification))
    assert Close(a.b) in outputs


def test_our_own_routes_that_come_back_are_not_kept_and_count_against_no_limit():
    a = Scripted()
    a.establish(a.b, 2)
    kept = []
    for path in ((2, 9), (2, 1)):
        listed = attributes.encode(Attributes(as_path=path, next_hop=a.b.remote), 4)
        a.tell(Received(a.b, *update.announcements(listed, [Prefix.parse(PREFIX)])))
        kept.append(len(a.engine.sessions[a.b.remote].adj_rib_in.routes))
    assert kept == [1, 0]


def test_a_neighbour_that_does_not_read_gets_one_slice_and_delays_no_other():
    a = Scripted(announce=many(4 * SLICE))
    a.establish(a.b, 2)
    a.establish(a.c, 3)
    to_c = []
    for _ in range(20):
        to_c += announced(a.tick(a.c))
        a.tell(Flushed(a.c))
    assert sorted(to_c) == sorted(many(4 * SLICE))
    assert 0 < len(a.engine.sessions[a.b.remote].adj_rib_out.routes) <= SLICE
    assert a.engine.deadline() > a.now


def test_a_route_refresh_brings_every_route_again():
    a = Scripted(announce=many(3))
    a.establish(a.b, 2)
    first = announced(a.tick(a.b))
    a.tell(Flushed(a.b))
    assert a.tick(a.b) == []
    a.tell(Received(a.b, frame(Type.ROUTE_REFRESH, bytes.fromhex("00010001"))))
    assert sorted(announced(a.tick(a.b))) == sorted(first) == many(3)


def test_a_stop_withdraws_a_large_table_in_slices():
    net, sizes = Internet(A=1, B=2).link("AB").set("B", announce=many(SLICE + 1)).run(1), []
    net.on_routes.append(lambda: sizes.append(len(net["A"].routes)))
    net.stop("A")
    net.run(3)
    assert sizes == [1, 0]


def test_one_neighbours_table_does_not_hold_up_anothers_route():
    net = Internet(A=1, B=2, C=3).link("AB", "AC").run(1).set("B", announce=many(8 * SLICE))
    net.run_until(lambda: net["A"].routes)
    net.set("C", announce=PREFIX).run_until(lambda: net["A"].route(PREFIX))
    assert len(net["A"].routes) < 4 * SLICE
    assert len(net.run(1)["C"].routes) == 8 * SLICE + 1
    assert net.count("B", "messages_sent") < 30
