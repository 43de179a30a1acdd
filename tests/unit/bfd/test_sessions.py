"""BFD engines joined by cables, on virtual time."""

from functools import partial
from itertools import pairwise
from random import Random

import pytest

from router_agent.core.addresses import Address, InterfaceAddress
from router_agent.core.engine import Datagram, Link, Notice, Peer, PeerLost, Watch
from router_agent.core.settings import BfdSettings, Config
from router_agent.protocols.bfd import BfdEngine
from router_agent.protocols.bfd.packet import NO_FLAGS, ControlPacket, Flag, State
from router_agent.simulation import Impairment, Node, Port, Segment, Simulation

A, B = Address.parse("10.0.0.1"), Address.parse("10.0.0.2")
FAST = BfdSettings(enabled=True, interval_ms=50, multiplier=3)
FASTEST = BfdSettings(enabled=True, interval_ms=10, multiplier=3)


class Pair(Simulation):
    """Nodes A and B, which run only BFD, with a session on each of the named cables. Nothing takes time."""

    def __init__(self, a=FAST, b=FAST, cables=("eth1",), seed=1):
        super().__init__(seed=seed, impairment=Impairment(latency=0))
        self.reaction_time = lambda: 0
        self.nodes = {address: Node(address, Config()) for address in (A, B)}
        self.cables, self.engines, self.is_host_busy = cables, {}, False
        self.sent, self.losses, self.notices = [], [], []
        self.on_packet.append(lambda sent: self.sent.append((sent.time, sent.datagram)))
        self.boot(A, a)
        self.boot(B, b)

    def boot(self, address, settings=FAST):
        self.engines[address] = BfdEngine(settings, self.random, lambda: self.is_host_busy)
        self.spawn(address, "bfd", self.engines[address], partial(self.take, address))
        self.watch(address)

    def watch(self, address, wanted=True):
        for cable in self.cables:
            if cable not in self[address].ports:
                segment = Segment()
                for own, node in self.nodes.items():
                    Port(node, Link(cable, True, (InterfaceAddress(own, 24),)), segment, groups=frozenset())
            self.engines[address].watch(Watch(Peer(cable, B if address == A else A), address, wanted))

    def take(self, address, output):
        if isinstance(output, PeerLost):
            self.losses.append((self.now, address, output.peer.interface))
        elif isinstance(output, Notice):
            self.notices.append(output.text)

    def states(self):
        return [session.state for address in (A, B) for session in self.engines[address].sessions()]

    def times(self, source, since=0):
        return [at for at, datagram in self.sent if datagram.source == source and at > since]

    def gaps(self, source, since):
        return [later - earlier for earlier, later in pairwise(self.times(source, since))]

    def tell_a(self, ttl=255, **changes):
        """Give A the last packet of B, changed."""
        last = next(datagram for _, datagram in reversed(self.sent) if datagram.source == B)
        payload = ControlPacket.decode(last.payload)._replace(**changes).encode()
        self.engines[A].receive(last._replace(payload=payload, ttl=ttl), self.now)


def test_a_session_comes_up_without_waiting_for_a_timer():
    pair = Pair().run(0)
    assert pair.states() == ["Up", "Up"]
    assert {datagram.ttl for _, datagram in pair.sent} == {255}


@pytest.mark.parametrize(("multiplier", "longest"), [(3, 0.050), (1, 0.045)])
def test_packets_are_jittered_by_up_to_a_quarter(multiplier, longest):
    settings = BfdSettings(True, 50, multiplier)
    gaps = Pair(settings, settings).run(30).gaps(A, since=1)
    assert 0.0375 - 1e-9 <= min(gaps) < 0.0385
    assert longest - 0.001 < max(gaps) <= longest


def test_the_slower_end_sets_the_pace_and_the_peer_the_multiplier():
    pair = Pair(FAST, BfdSettings(True, 200, 5)).run(2)
    timers = [(s.interval_ms, s.detection_ms) for each in (A, B) for s in pair.engines[each].sessions()]
    assert timers == [(200, 1000), (200, 600)]


def test_silence_is_a_failure_exactly_one_detection_time_after_the_last_packet():
    pair = Pair().run(1)
    last = {A: pair.times(B)[-1], B: pair.times(A)[-1]}
    pair.drops = lambda sent: True
    pair.run(5)
    assert {who: at for at, who, _ in pair.losses} == {who: pytest.approx(last[who] + 0.15) for who in last}
    assert len(pair.losses) == 2
    assert min(pair.gaps(A, since=2)) >= 0.75
    pair.drops = lambda sent: False
    assert pair.run(1).states() == ["Up", "Up"]


def test_a_failure_in_one_direction_reaches_both_ends():
    pair = Pair().run(1)
    pair.drops = lambda sent: sent.datagram.source == A
    (first, deaf, _), (second, told, _) = pair.run(1).losses
    assert (deaf, told, first) == (B, A, second)


def test_a_session_that_never_came_up_is_no_failure():
    pair = Pair()
    pair.drops = lambda sent: sent.datagram.source == A
    assert pair.run(5).states() == ["Init", "Down"]
    pair.drops = lambda sent: True
    assert pair.run(5).states() == ["Down", "Down"]
    assert pair.losses == []


def test_admin_down_is_no_failure_even_if_its_first_packet_is_lost():
    pair = Pair().run(1)
    pair.watch(B, wanted=False)
    pair.drops = lambda sent: True
    pair.run(0)
    pair.drops = lambda sent: False
    assert pair.run(5).states() == ["Down"]
    pair.watch(B)
    assert pair.run(0).states() == ["Up", "Up"]
    assert pair.losses == []


def test_a_stopped_engine_falls_silent():
    pair = Pair().run(1)
    pair.engines[A].stop()
    assert pair.run(1).engines[A].deadline() is None
    assert pair.losses == []


def test_the_session_returns_after_the_peer_restarts():
    pair = Pair().run(1)
    pair.boot(B)
    assert pair.run(0.1).states() == ["Up", "Up"]
    assert [who for _, who, _ in pair.losses] == [A]


def test_one_of_two_parallel_links_fails_alone():
    pair = Pair(cables=("eth1", "eth2")).run(1)
    pair.drops = lambda sent: sent.datagram.interface == "eth2"
    assert pair.run(1).states() == ["Up", "Down", "Up", "Down"]
    assert {cable for _, _, cable in pair.losses} == {"eth2"}


def test_sessions_that_began_apart_come_to_share_their_wake_ups():
    pair = Pair()
    for number in range(2, 6):
        pair.run(0.013).cables = (f"eth{number}",)
        pair.watch(A)
        pair.watch(B)
    times = pair.run(20).times(A, since=15)
    assert len(times) == 5 * len(set(times))


@pytest.mark.parametrize(("before", "after"), [(50, 1000), (1000, 50)])
def test_timers_change_through_a_poll_sequence_without_a_failure(before, after):
    pair = Pair(*[BfdSettings(True, before, 3)] * 2).run(3)
    for address in (A, B):
        pair.engines[address].configure(BfdSettings(True, after, 3))
        pair.run(3)
    flags = [ControlPacket.decode(datagram.payload).flags for at, datagram in pair.sent if at > 3]
    assert flags.count(Flag.POLL) == flags.count(Flag.FINAL) == 2
    assert pair.engines[A].sessions()[0].detection_ms == 3 * after
    assert pair.losses == []


def test_a_slower_pace_waits_for_the_final():
    pair = Pair().run(1)
    pair.drops = lambda sent: Flag.FINAL in ControlPacket.decode(sent.datagram.payload).flags
    pair.engines[A].configure(BfdSettings(True, 1000, 3))
    assert max(pair.run(0.5).gaps(A, since=1)) <= 0.05


@pytest.mark.parametrize("changes", [{"required_min_rx": 0}, {"flags": Flag.DEMAND}])
def test_a_peer_may_ask_for_no_periodic_packets(changes):
    pair = Pair().run(1)
    pair.drops = lambda sent: True
    pair.tell_a(**changes)
    assert pair.run(0.1).times(A, since=1) == []


def test_a_host_that_stood_still_declares_no_failure():
    pair = Pair().run(1)
    pair.now += 2
    for engine in pair.engines.values():
        engine.tick(pair.now)
    assert pair.run(1).losses == []


@pytest.mark.parametrize("stall_ms", range(16, 44, 3))
@pytest.mark.parametrize("seed", range(4))
def test_at_ten_milliseconds_a_short_stall_is_no_failure_though_one_end_wakes_first(stall_ms, seed):
    pair = Pair(FASTEST, FASTEST, seed=seed).run(1)
    pair.now += stall_ms / 1000
    for _ in range(8):  # B has to wait this many milliseconds more for the processor
        pair.engines[A].tick(pair.now)
        pair.now += 0.001
    assert not any(isinstance(output, PeerLost) for output in pair.engines[A].outputs())


def test_at_ten_milliseconds_silence_is_a_failure_after_thirty():
    pair = Pair(FASTEST, FASTEST).run(1)
    last = pair.times(B)[-1]
    pair.drops = lambda sent: sent.datagram.source == B
    assert pair.run(1).losses[0] == (pytest.approx(last + 0.03), A, "eth1")


def test_a_peer_that_waits_for_a_cpu_of_a_busy_host_is_not_lost():
    """A's own timers are punctual, so only the host's run queue tells it why B is silent."""
    pair = Pair().run(1)
    pair.is_host_busy = True
    for _ in range(3):  # each silence has its own allowance
        pair.drops = lambda sent: sent.datagram.source == B
        pair.run(0.3)
        pair.drops = lambda sent: False
        pair.run(0.1)
    assert pair.losses == []


@pytest.mark.parametrize(("busy_for", "found_after"), [(0.14, 0.15), (0.16, 0.2), (5, 0.45)])
def test_a_busy_host_puts_a_failure_off_only_while_it_is_busy_and_says_so(busy_for, found_after):
    pair = Pair().run(1)
    last = pair.times(B)[-1]
    pair.is_host_busy, pair.drops = True, lambda sent: sent.datagram.source == B
    pair.run(last + busy_for - pair.now)
    pair.is_host_busy = False
    assert pair.run(1).losses[0] == (pytest.approx(last + found_after), A, "eth1")
    (notice,) = (text for text in pair.notices if "detection time expired" in text)
    assert ("the host is overloaded" in notice) == (found_after > 0.15)


def test_an_overloaded_host_asks_for_patience_until_it_is_punctual_again():
    pair = Pair().run(1)
    pair.now = pair.engines[A].deadline() + 0.06
    pair.engines[A].tick(pair.now)
    assert pair.run(0).engines[B].sessions()[0].detection_ms == 650
    assert any("the host is overloaded: BFD ran 60 ms late" in notice for notice in pair.notices)
    pair.drops = lambda sent: sent.datagram.source == A
    pair.run(0.5).drops = lambda sent: False
    assert pair.run(3).engines[B].sessions()[0].detection_ms == 150
    assert pair.losses == []


def test_a_peer_that_speeds_us_up_does_not_make_us_late():
    pair = Pair(FAST, BfdSettings(True, 1000, 3)).run(3.5)
    pair.engines[B].configure(FAST)
    assert pair.run(3).engines[A].counters()["bfd_overloads"] == 0


def test_a_host_that_is_always_late_still_finds_a_dead_peer():
    pair = Pair().run(1)
    for now in (2, 3):
        pair.engines[A].tick(now)
    assert PeerLost(Peer("eth1", B)) in pair.engines[A].outputs()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"ttl": 254}, "its TTL is 254, not 255"),
        ({"multiplier": 0}, "its multiplier is zero"),
        ({"my_discriminator": 0}, "its discriminator is zero"),
        ({"flags": Flag.MULTIPOINT}, "multipoint"),
        ({"flags": Flag.AUTHENTICATED}, "the length 24"),
        ({"your_discriminator": 7}, None),
    ],
)
def test_a_packet_that_breaks_a_rule_cannot_end_a_session(changes, reason):
    pair = Pair().run(1)
    dropped = pair.engines[A].counters()["bfd_dropped"]
    pair.tell_a(state=State.DOWN, **changes)
    assert pair.run(1).losses == []
    assert pair.engines[A].counters()["bfd_dropped"] == dropped + 1
    assert reason is None or reason in pair.notices[-1]


@pytest.mark.parametrize("seed", range(20))
def test_sessions_recover_from_any_bytes_and_any_loss(seed):
    pair, random = Pair(seed=seed), Random(seed)
    pair.drops = lambda sent: random.random() < 0.4
    for _ in range(100):
        datagram = random.choice(pair.run(0.02).sent)[1]
        payload = bytearray(datagram.payload)
        payload[random.randrange(24)] = random.randrange(256)
        payload = bytes(payload[: random.choice([24, 24, 24, random.randrange(24)])])
        pair.engines[datagram.destination].receive(datagram._replace(payload=payload), pair.now)
    pair.drops = lambda sent: False
    for address in (A, B):  # a forged interval can be an hour long; the routing protocol then starts over
        pair.watch(address, wanted=False)
        pair.watch(address)
    assert pair.run(5).states() == ["Up", "Up"]


def test_the_wire_format_is_the_standard_one():
    packet = ControlPacket(State.UP, 1, NO_FLAGS | Flag.POLL, 3, 1, 2, 50_000, 60_000)
    assert packet.encode().hex(" ", 4) == "21e00318 00000001 00000002 0000c350 0000ea60 00000000"


@pytest.mark.parametrize(("is_point_to_point", "state"), [(True, "Up"), (False, "Down")])
def test_on_a_point_to_point_link_the_peer_may_answer_from_another_address(is_point_to_point, state):
    pair = Pair()
    pair.engines[A].watch(Watch(Peer("eth1", B), A, True, is_point_to_point))
    pair.engines[B].watch(Watch(Peer("eth1", A), B + 256, True))
    assert pair.run(3).states()[0] == state


@pytest.mark.parametrize(("source", "destination"), [(B + 256, A), (B, A + 256)])
def test_another_session_of_the_same_router_does_not_end_ours(source, destination):
    pair = Pair()
    pair.engines[A].watch(Watch(Peer("eth1", B), A, True, is_point_to_point=True))
    first = ControlPacket(State.DOWN, 0, NO_FLAGS, 3, 77, 0, 1_000_000, 50_000).encode()
    pair.run(1).engines[A].receive(Datagram("eth1", source, destination, first, 255), pair.now)
    assert pair.run(1).losses == []
