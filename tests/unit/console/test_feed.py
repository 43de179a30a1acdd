"""What the console costs a daemon that nobody watches."""

import subprocess
import sys

from router_agent.control.feed import Feed, Subscription
from router_agent.core.engine import Ipv6Link, Link
from tests.unit.agent.wiring import Wired


def test_the_daemon_starts_without_the_console_the_views_and_the_messenger():
    program = "import sys, router_agent.linux.daemon; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    unwanted = ("rich", "prompt_toolkit", "router_agent.messaging", "router_agent.protocols.ospf.view")
    assert "router_agent.control.feed" in loaded
    assert [name for name in loaded if name.startswith(unwanted)] == []


def test_the_router_is_tapped_only_for_a_listener_and_a_slow_one_loses_the_oldest_events():
    router = Wired("AB").routers["A"]
    feed = Feed(lambda: router)
    with Subscription(feed, frozenset({"message"})):
        assert router.tap is None
    slow = Subscription(feed, frozenset({"link"}))
    with slow:
        for cost in range(1, 2006):
            router.tap(Link("eth1", True, (), cost=cost))
    assert router.tap is None
    assert [event["text"] for event in slow.take(1)] == [
        "5 events were left out: this client reads too slowly",
        "eth1 is up, cost 6",
    ]


def test_a_listener_hears_of_a_link_as_an_ipv6_engine_sees_it():
    router = Wired("AB").routers["A"]
    listener = Subscription(Feed(lambda: router), frozenset({"link"}))
    with listener:
        router.tap(Ipv6Link("eth1", False, ()))
    assert [event["text"] for event in listener.take(9)] == ["eth1 is down"]


def test_a_backup_through_a_tunnel_is_told_by_its_end():
    network = Wired("AB BC CD DA")
    listener = Subscription(Feed(lambda: network.routers["A"]), frozenset({"route"}))
    with listener:
        for name in "ABCD":
            network.configure(name, protection={"tunnels": True})
        network.run(10)
    told = [event["text"] for event in listener.take(99)]
    assert "10.255.0.2/32 via 10.1.0.2, metric 10, backup tunnel to 10.255.0.3" in told
