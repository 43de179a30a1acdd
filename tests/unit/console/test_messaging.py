"""Messages between whole routers, on virtual time."""

import json
from functools import partial
from itertools import pairwise

import pytest

from router_agent.core.addresses import Address
from router_agent.core.engine import NextHop
from router_agent.messaging.messenger import TIMEOUT, Messenger, Outcome
from router_agent.messaging.relay import Message
from router_agent.simulation import Impairment
from tests.unit.agent.wiring import Wired

MODES = ["none", "md5", "hmac-sha256", "encrypt"]


def secured(mode, key="a-secret"):
    return {"security": {"mode": mode} | ({} if mode == "none" else {"key": key})}


class Post:
    """A messenger on each router of a converged network."""

    def __init__(self, cables, **settings):
        self.network = Wired(cables, **settings)
        self.messengers, self.outcomes, self.wire = {}, {}, []
        self.inbox = {name: [] for name in self.network.nodes}
        for name in self.network.nodes:
            self.boot(name)
        self.network.on_packet.append(self.record)

    @property
    def now(self):
        return self.network.now

    def boot(self, name):
        self.messengers[name] = Messenger(self.network[name].router, self.network.random.randbytes)
        self.network.spawn(name, "messages", self.messengers[name], partial(self.take, name))

    def record(self, sent):
        """Each packet of a messenger's, with its receiver and as it arrives there."""
        if sent.service == "messages":
            self.wire.append((sent.datagram.interface, sent.datagram._replace(interface=sent.sender)))

    def take(self, name, output):
        if isinstance(output, Message):
            self.inbox[name].append(output.text)
        elif isinstance(output, Outcome):
            self.outcomes[output.errand] = output

    def send(self, name, target, text="hello"):
        return self.finish(self.messengers[name].send_text(target, text, self.now))

    def finish(self, errand):
        self.network.run_until(lambda: errand in self.outcomes, limit=TIMEOUT + 0.1)
        self.settle()
        return self.outcomes[errand]

    def settle(self):
        self.network.run(0.01)


@pytest.mark.parametrize("mode", MODES)
def test_a_text_takes_the_cheapest_path_and_not_the_one_that_found_its_router(mode):
    post = Post("AB BC CD AD", **secured(mode))
    post.network.configure("A", costs={"D": 100})
    post.network.run(5)
    text = "é" * 495 + "\n\x1b[2Jtext!"
    assert post.send("A", "d", text).path == ("A", "B", "C", "D")
    assert post.inbox == {"A": [], "B": [], "C": [], "D": [text]}
    assert any(b"text!" in datagram.payload for _, datagram in post.wire) == (mode != "encrypt")


def test_a_router_is_found_by_its_id_however_far_and_can_write_to_itself():
    names = "ABCDEFGHIJKLMNOPQRST"
    post = Post(" ".join(map("".join, pairwise(names))), **secured("hmac-sha256"))
    outcome = post.finish(post.messengers["A"].ask_neighbors("10.255.0.20", post.now))
    assert (outcome.path, outcome.neighbors) == (
        tuple(names),
        tuple(post.network.routers["T"].engine.neighbors()),
    )
    assert (post.send("A", "A").path, post.inbox["A"]) == (("A",), ["hello"])


@pytest.mark.parametrize("mode", ["none", "encrypt"])
def test_a_text_arrives_once_though_packets_are_lost_and_doubled(mode):
    post = Post("AB BC AD DC", **secured(mode))
    post.network.impairment = Impairment(loss=0.1, duplication=0.22)
    texts = [f"text {number}" for number in range(100)]
    assert [post.send("A", "C", text).failure for text in texts] == [None] * 100
    assert post.inbox["C"] == texts


def test_an_unknown_router_is_an_error_and_the_search_dies_out():
    post = Post("AB AC AD BC BD CD")
    assert post.send("A", "nobody").failure == "no router of that name or id answers"
    assert len(post.wire) <= 14 * 12  # each try crosses each cable at most once each way
    assert post.messengers["A"].deadline() is None


def test_a_routing_loop_and_a_missing_route_are_named():
    post = Post("AB BC")
    routes, loopback = post.network.routers["B"].rib.routes, post.network.loopback("C")
    back = NextHop("A", post.network.address("A", "B").address)
    routes[loopback] = routes[loopback]._replace(next_hops=(back,))
    assert post.send("A", "C").failure == "it ran into a routing loop at A"
    del routes[loopback]
    assert post.send("A", "C").failure == "B has no route to 10.255.0.3"
    assert post.inbox["C"] == []


@pytest.mark.parametrize("mode", MODES[1:])
def test_replayed_and_altered_packets_deliver_nothing_even_after_a_restart(mode):
    post = Post("AB", **secured(mode))
    post.send("A", "B")
    recorded = [datagram for far, datagram in post.wire if far == "B"]
    altered = [d._replace(payload=d.payload[:-20] + b"!" + d.payload[-19:]) for d in recorded]
    post.boot("B")
    for datagram in altered + recorded * 2:
        post.messengers["B"].receive(datagram, post.now)
        post.settle()
    assert post.inbox["B"] == ["hello"]
    assert post.messengers["B"].counters()["security_not_authentic"] == len(altered)
    assert post.send("A", "B", "again").failure is None


@pytest.mark.parametrize("other", [secured("none"), secured("hmac-sha256", "another"), secured("encrypt")])
def test_a_sender_with_other_security_settings_is_not_heard(other):
    post = Post("AB", **secured("hmac-sha256"))
    post.network.routers["A"].config = post.network.config("A", **other)
    assert post.send("A", "B").failure
    assert post.inbox["B"] == []


def test_only_a_neighbouring_address_on_a_routing_interface_is_heard_and_no_bytes_raise():
    post = Post("AB")
    post.send("A", "B")
    good = [datagram for far, datagram in post.wire if far == "B"][-1]
    post.boot("B")
    receiver = post.messengers["B"]
    for stray in (good._replace(interface="lo"), good._replace(interface="eth9")):
        receiver.receive(stray, post.now)
    receiver.receive(good._replace(source=Address.parse("10.9.9.9")), post.now)
    fields = json.loads(good.payload)
    wrong = [{**fields, key: value} for key in fields for value in (None, 7, [7], {}, "\ud800")]
    payloads = [b"", b"\xff", b"[" * 60_000, b"[]", *(json.dumps(each).encode() for each in wrong)]
    for payload in payloads:
        receiver.receive(good._replace(payload=payload), post.now)
    post.settle()
    assert post.inbox["B"] == ["hello"]
    assert receiver.counters().items() >= {"dropped_off_link": 3, "dropped_malformed": len(payloads)}.items()
