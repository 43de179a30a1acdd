"""Security layers on one LAN, with every packet on it recorded."""

import hashlib
import hmac
import os
import subprocess
import sys
from random import Random

import pytest
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from router_agent.core.addresses import Address, InterfaceAddress
from router_agent.core.engine import Datagram, Link, Peer
from router_agent.core.settings import Config, Key, SecurityMode, SecuritySettings
from router_agent.security import SecurityLayer, channel, layer
from router_agent.security.replay import WIDTH, ReplayWindow
from router_agent.simulation import Impairment, Node, Port, Segment, Simulation
from router_agent.simulation.node import ROUTING

A, B, C = (Address.parse(f"10.0.0.{number}") for number in (1, 2, 3))
ALL = Address.parse("224.0.0.5")
OLD, NEW = Key(1, b"the first secret"), Key(2, b"the second secret")


def encrypt(*keys):
    return SecuritySettings(SecurityMode.ENCRYPT, keys or (OLD,))


class Listener:
    """A program that only opens what it receives."""

    def __init__(self, security, on_opened):
        self.security, self.on_opened, self.outputs = security, on_opened, security.outputs

    def receive(self, datagram, now):
        for opened in self.security.open(datagram, now):
            self.on_opened(opened.payload)

    def deadline(self):
        return None


class Lan(Simulation):
    """A switch that takes no time, with a port for each of A, B and C."""

    def __init__(self, *addresses):
        super().__init__(impairment=Impairment(latency=0))
        self.layers, self.received, self.notices, self.recording = {}, {}, [], []
        self.on_packet.append(lambda sent: self.recording.append(sent.datagram))
        self.switch = Segment()
        for address in (A, B, C):
            node = self.nodes[address] = Node(address, Config())
            Port(node, Link("eth1", True, (InterfaceAddress(address, 24),)), self.switch, groups={ALL})
        for address in addresses:
            self.boot(address)

    def boot(self, address, settings=None, protocol="ospf"):
        security = self.layers[address] = SecurityLayer(settings or encrypt(), protocol, os.urandom)
        security.link_changed(self.switch[address].link)
        self.received[address] = []
        listener = Listener(security, lambda payload: self.received[address].append(payload))
        self.spawn(address, ROUTING, listener, self.notices.append)

    def seal(self, source, payload, destination=ALL):
        return self.layers[source].seal(Datagram("eth1", source, destination, payload))

    def say(self, source, payload):
        self.run(1).carry(sealed := self.seal(source, payload))
        return sealed

    def carry(self, datagram):
        self.send(self.switch[datagram.source], [datagram])
        self.run(0)

    def acquainted(self):
        for address in self.layers:
            self.say(address, b"hello")
        for received in self.received.values():
            received.clear()
        return self

    def count(self, address, name):
        return self.layers[address].counters()[f"security_{name}"]


def test_the_very_first_packet_arrives_and_so_does_the_answer():
    lan = Lan(A, B, C)
    lan.say(A, b"hello from A")
    lan.say(B, b"hello from B")
    assert lan.received == {A: [b"hello from B"], B: [b"hello from A"], C: [b"hello from A", b"hello from B"]}
    assert not any(b"hello" in datagram.payload for datagram in lan.recording)


def test_the_format_is_the_documented_one():
    sealed = Lan(A).seal(A, b"routes").payload
    header, session = sealed[:28], sealed[4:20]
    assert header == b"\xe1\x00\x00\x01" + session + (1).to_bytes(8)
    extracted = hmac.digest(session, OLD.secret, hashlib.sha256)
    key = hmac.digest(extracted, b"router-agent 1 ospf\x01", hashlib.sha256)
    context = header + A.to_bytes(4) + ALL.to_bytes(4)
    assert ChaCha20Poly1305(key).decrypt((1).to_bytes(12), sealed[28:], context) == b"routes"
    assert len(sealed) - len(b"routes") == Lan(A).layers[A].overhead == 44


def test_no_key_and_nonce_repeat_across_restarts_routers_and_reloads():
    lan, sealed = Lan(), []
    for address in (A, B, A, B):
        lan.boot(address)
        for settings in (encrypt(), encrypt(NEW), encrypt(), SecuritySettings(), encrypt()):
            lan.layers[address].configure(settings)
            if settings.keys:
                sealed.append(lan.seal(address, bytes(32)).payload)
    assert len({packet[28:60] for packet in sealed}) == len(sealed) == 16  # each is a key stream


def test_a_replay_is_dropped_and_counted():
    lan = Lan(A, B).acquainted()
    lan.carry(lan.say(A, b"once"))
    assert lan.received[B] == [b"once"]
    assert lan.count(B, "replayed") == 1


@pytest.mark.parametrize("restarting", [(A,), (B,), (A, B)])
@pytest.mark.parametrize("order", [list, reversed])
def test_a_whole_recording_is_worthless_after_a_restart(restarting, order):
    lan = Lan(A, B).acquainted()
    lan.say(A, b"old news")
    recording = list(order(lan.recording))
    for address in restarting:
        lan.boot(address)
    lan.received = {A: [], B: []}
    for datagram in recording * 2:
        lan.run(0.3).carry(datagram)
    assert lan.received == {A: [], B: []}
    assert lan.count(B, "replayed") + lan.count(B, "unproven") >= 4
    lan.say(A, b"fresh")
    assert lan.received[B] == [b"fresh"]


def test_a_newcomer_takes_nothing_older_than_the_senders_newest_packet():
    lan = Lan(A)
    stale = lan.say(A, b"stale")
    lan.say(A, b"newest")
    lan.boot(B)
    lan.carry(stale)
    lan.carry(stale)
    assert lan.received[B] == []


def test_a_restarted_sender_is_heard_at_once():
    lan = Lan(A, B).acquainted()
    lan.boot(A)
    lan.say(A, b"back")
    lan.say(B, b"welcome")
    assert lan.received == {A: [b"welcome"], B: [b"back"]}


def test_an_answer_that_was_held_back_proves_nothing():
    lan = Lan(A, B)
    lan.drops = lambda sent: sent.datagram.destination == B
    lan.say(A, b"delayed")
    lan.drops = lambda sent: False
    answer = lan.recording[-1]
    lan.kill(A)
    lan.run(60).carry(answer)
    assert lan.received[B] == []


def test_any_altered_bit_or_address_is_refused():
    lan = Lan(A, B).acquainted()
    sealed = lan.seal(A, b"route")
    number, length = int.from_bytes(sealed.payload), len(sealed.payload)
    altered = [sealed._replace(payload=(number ^ 1 << bit).to_bytes(length)) for bit in range(8 * length)]
    altered += [sealed._replace(payload=sealed.payload[:cut]) for cut in range(length)]
    altered += [sealed._replace(source=C), sealed._replace(destination=B)]
    before = sum(lan.layers[B].counters().values())
    for datagram in altered:
        lan.carry(datagram)
    assert sum(lan.layers[B].counters().values()) == before + len(altered)
    lan.carry(sealed)
    assert lan.received[B] == [b"route"]


def test_our_own_packet_is_not_taken_back():
    lan = Lan(A)
    assert lan.layers[A].open(lan.seal(A, b"echo"), 0) == []
    assert lan.count(A, "replayed") == 1


def test_one_protocols_packet_is_worthless_to_another():
    lan = Lan(A)
    lan.boot(B, protocol="bfd")
    lan.say(A, b"hello")
    assert (lan.received[B], lan.count(B, "not_authentic")) == ([], 1)


@pytest.mark.parametrize(
    ("ours", "theirs", "text"),
    [
        (encrypt(), encrypt(Key(1, b"another secret")), "security.key differs for key_id 1"),
        (encrypt(), encrypt(NEW), "security.key_id differs: ours is 1, theirs is 2"),
        (encrypt(), SecuritySettings(), "security.mode differs: ours is encrypt, theirs sends clear text"),
        (SecuritySettings(), encrypt(), "security.mode differs: ours is none, theirs is encrypt"),
    ],
)
def test_a_differing_setting_is_named_until_it_is_mended(ours, theirs, text):
    lan = Lan()
    lan.boot(A, theirs)
    lan.boot(B, ours)
    lan.say(A, b"hello")
    assert lan.received[B] == []
    assert text in lan.layers[B].disagreements(lan.now)[Peer("eth1", A)]
    assert f"from 10.0.0.1 on eth1: {text}" in lan.notices[0].text
    assert "secret" not in lan.notices[0].text
    assert lan.layers[B].disagreements(lan.now + 600) == {}

    lan.layers[A].configure(ours)
    lan.say(A, b"hello")
    assert (lan.received[B], lan.layers[B].disagreements(lan.now)) == ([b"hello"], {})


def test_a_rollover_loses_no_packet_and_retires_the_old_key():
    lan = Lan(A, B).acquainted()
    late = lan.seal(A, b"under the old key")
    for keys in [(OLD, NEW), (NEW, OLD), (NEW,)]:
        for address in (A, B):
            lan.layers[address].configure(encrypt(*keys))
            lan.say(A, b"a")
            lan.say(B, b"b")
    lan.carry(late)
    assert lan.received == {A: [b"b"] * 6, B: [b"a"] * 6}


@pytest.mark.parametrize("keys", [(), (Key(1, b""),)])
def test_there_is_no_encryption_without_a_key(keys):
    with pytest.raises(ValueError, match="needs a key"):
        SecurityLayer(SecuritySettings(SecurityMode.ENCRYPT, keys), "ospf", os.urandom)


@pytest.mark.parametrize("seed", range(20))
def test_under_loss_replays_and_restarts_nothing_arrives_twice_and_all_recover(seed):
    lan, random = Lan(A, B, C), Random(seed)
    lan.drops = lambda sent: random.random() < 0.3
    for step in range(200):
        address, choice = random.choice([A, B, C]), random.random()
        if choice < 0.08:
            earlier = lan.received[address]
            lan.boot(address)
            lan.received[address] = earlier
        elif choice < 0.5 or not lan.recording:
            lan.say(address, b"%d" % step)
        else:
            lan.carry(random.choice(lan.recording[-30:]))
    assert all(len(set(received)) == len(received) > 0 for received in lan.received.values())
    lan.drops = lambda sent: False
    lan.acquainted().say(A, b"at last")
    assert lan.received == {A: [], B: [b"at last"], C: [b"at last"]}


def test_a_flood_of_replays_draws_one_challenge():
    lan = Lan(A)
    recorded = lan.say(A, b"old")
    lan = Lan(B)
    for _ in range(100):
        lan.carry(recorded)
    assert [datagram.source for datagram in lan.recording].count(B) == 1


def test_state_is_bounded():
    lan = Lan(A, B)
    for source in map(Address, range(C, C + channel.MOST_PEERS + 10)):
        lan.layers[B].open(lan.layers[A].seal(Datagram("eth1", source, ALL, b"hello")), 0)
        lan.layers[B].open(Datagram("eth1", source, ALL, b"clear"), 0)
    assert len(lan.layers[B]._channel._claims) == channel.MOST_PEERS
    assert len(lan.layers[B].disagreements(0)) == layer.MOST_DISAGREEMENTS


def test_the_window_takes_reordered_packets_once():
    window = ReplayWindow(first_fresh=10)
    assert [window.admit(n) for n in (9, 12, 10, 10, 11, 12)] == [False, True, True, False, True, False]
    assert window.admit(2**63)
    assert [window.admit(2**63 - n) for n in (WIDTH - 1, WIDTH)] == [True, False]


def test_other_modes_do_not_load_cryptography():
    script = (
        "import os, sys; from router_agent.security import SecurityLayer;"
        "from router_agent.core.settings import SecuritySettings;"
        "SecurityLayer(SecuritySettings(), 'ospf', os.urandom); sys.exit('cryptography' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
