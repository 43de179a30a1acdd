"""The agent's routes in a real kernel, without the rest of the agent: tunnels, families and protocols."""

import asyncio
import resource
from contextlib import closing, contextmanager

import pytest

from router_agent.core.addresses import Address, Family, Prefix
from router_agent.core.engine import Encapsulation, NextHop
from router_agent.core.rib import Forwarding
from router_agent.linux import netlink, route_messages
from router_agent.linux.kernel_table import KernelTable
from router_agent.linux.monitor import KernelMonitor
from router_agent.linux.route_messages import Hop, KernelRoute, RouteBody

FAR = Prefix.parse("10.7.0.1/32")
TUNNEL_DEVICE = ("link add repair0 type vxlan external gpe dstport 4790", "link set repair0 mtu 1500 up")


class Kernel:
    """A table and its monitor. Their event loop runs only while a method here waits."""

    def __init__(self, runner, routes, has_ipv6):
        self.run, self.notices, self.changes = runner.run, [], []
        self.monitor, self.table = self.run(self._open(routes, has_ipv6))

    async def _open(self, routes, has_ipv6):
        monitor = KernelMonitor(routes.port)
        await monitor.open()
        if has_ipv6:
            await monitor.add_ipv6()
        table = KernelTable(routes, monitor, {"ospf": 188, "rip": 189}, self.notices.append)
        monitor.follow(self.changes.append, table.dump_begins)
        return monitor, table

    def dump(self):
        return self.run(netlink.dump_routes(Family.IPV4))

    def wait_for_changes(self, are_enough):
        async def wait():
            async with asyncio.timeout(30):
                while not are_enough(self.changes):
                    await asyncio.sleep(0.01)

        self.run(wait())


@contextmanager
def kernel_of(node, has_ipv6=False):
    with node.entered(), asyncio.Runner() as runner, closing(netlink.RouteSocket()) as routes:
        kernel = Kernel(runner, routes, has_ipv6)
        with closing(kernel.monitor):
            yield kernel


def shown(node, *selector):
    return [" ".join(line.split()) for line in node.run("ip", "route", "show", *selector).splitlines()]


def via(gateway, protocol="ospf"):
    return Forwarding((NextHop("eth1", Address.parse(gateway)),), None, protocol)


def tunnel(remote, id=1):
    return NextHop("repair0", None, Encapsulation(id, Address.parse(remote), Address.parse("10.1.0.1")))


@pytest.fixture
def a(network):
    a = network.node("A")
    network.cable(a, network.node("B"))
    a.ip(*TUNNEL_DEVICE)
    return a


def test_a_tunnel_carries_full_size_packets_across_a_router_that_has_no_route_for_them(network, a):
    b, c = network.nodes[1], network.node("C")
    network.cable(b, c)
    a.ip("route add 10.1.1.0/24 via 10.1.0.2")
    c.ip(*TUNNEL_DEVICE, f"address add {FAR} dev lo", "route add default via 10.1.1.1")
    with kernel_of(a) as kernel:
        kernel.table.update({FAR: Forwarding((tunnel("10.1.1.2", id=7),), None, "ospf")})
    (route,) = shown(a, "proto", "ospf")
    assert route.startswith("10.7.0.1 encap ip id 7 src 10.1.0.1 dst 10.1.1.2 ")
    assert route.endswith(" dev repair0 metric 20 mtu lock 1500")
    ping = "ping -c 3 -i 0.2 -W 10 -M do -s 1472 -I 10.1.0.1 10.7.0.1"
    assert " 3 received" in a.run(*ping.split())


def test_tunnels_are_read_back_as_they_were_written_and_follow_their_device_s_mtu(a):
    plain = NextHop("eth1", Address.parse("10.1.0.2"))
    mixed = Forwarding((plain, tunnel("10.1.0.3"), tunnel("10.1.0.4", id=2)), tunnel("10.1.0.5"), "ospf")
    with kernel_of(a) as kernel:
        kernel.table.update({FAR: mixed})
        kernel.table.reconcile(kernel.dump())
        assert kernel.table.counters == {"routes_written": 2, "routes_deleted": 0, "route_errors": 0}
        assert shown(a, "proto", "ospf")[0] == "10.7.0.1 via 10.1.0.2 dev eth1 metric 20"
        a.ip("link set repair0 mtu 1400")
        kernel.wait_for_changes(lambda _: kernel.monitor.state.links["repair0"].mtu == 1400)
        kernel.table.links_changed()
    assert shown(a, "proto", "ospf")[-1].endswith(" metric 30 mtu lock 1400")


def test_a_route_takes_its_family_from_its_prefix(a):
    for device in ("eth1", "repair0"):
        a.sysctl(f"net.ipv6.conf.{device}.disable_ipv6", 0)
    a.ip("address add 2001:db8::1/64 dev eth1 nodad")
    with kernel_of(a) as kernel, closing(netlink.RouteSocket()) as socket:
        indexes = kernel.monitor.state.indexes
        one, other = (Hop(indexes["eth1"], Address.parse(f"2001:db8::{host}")) for host in (2, 3))
        outer = Encapsulation(1, Address.parse("2001:db8::4"), Address.parse("2001:db8::1"))
        bodies = {
            "::/0": RouteBody(188, (one,)),
            "2001:db8:1::/48": RouteBody(188, (one, other)),
            "2001:db8:2::/48": RouteBody(188, (Hop(indexes["repair0"], None, False, outer),), mtu=1500),
        }
        routes = [KernelRoute((Prefix.parse(prefix), 20), body) for prefix, body in bodies.items()]

        def ours():
            return {r for r in kernel.run(netlink.dump_routes(Family.IPV6)) if r.body.protocol == 188}

        assert socket.write(route_messages.encode([(slot, body, None) for slot, body in routes])) == {}
        assert "encap ip6 id 1 src 2001:db8::1 dst 2001:db8::4" in a.ip("route get 2001:db8:2::9")
        assert " via 2001:db8::2 dev eth1 proto ospf " in a.ip("route get 2001:db8:9::9")
        assert ours() == set(routes)
        assert socket.write(route_messages.encode([(slot, None, body) for slot, body in routes])) == {}
        assert ours() == set()


def test_a_route_that_passes_to_another_protocol_is_marked_and_deleted_as_that_one_s(a):
    with kernel_of(a) as kernel:
        kernel.table.update({FAR: via("10.1.0.2")})
        kernel.table.update({FAR: via("10.1.0.2", "rip")})
        assert shown(a, str(FAR)) == ["10.7.0.1 via 10.1.0.2 dev eth1 proto rip metric 20"]
        kernel.table.update({FAR: None})
        assert shown(a, str(FAR)) == []


def test_what_is_written_during_a_dump_is_not_taken_for_lost(a):
    leaving = Prefix.parse("10.8.0.0/24")
    with kernel_of(a) as kernel:
        kernel.table.update({leaving: via("10.1.0.2")})
        kernel.table.dump_begins()
        stale = kernel.dump()
        kernel.table.update({FAR: via("10.1.0.2"), leaving: None})
        kernel.table.reconcile(stale)
        assert kernel.table.counters == {"routes_written": 2, "routes_deleted": 1, "route_errors": 0}
        assert kernel.notices == []


def test_a_dump_that_fills_many_datagrams_is_read_to_its_end(a):
    prefixes = {Prefix.host(Address(0xAC100000 + n)) for n in range(10_000)}
    a.ip("route add blackhole default")
    with kernel_of(a) as kernel:
        kernel.table.update(dict.fromkeys(prefixes, via("10.1.0.2")))
        routes = kernel.dump()
        others = {Prefix.parse("0.0.0.0/0"), Prefix.parse("10.1.0.0/24")}
        assert {route.slot[0] for route in routes} == prefixes | others
        kernel.table.reconcile(routes)
        assert kernel.table.counters == {"routes_written": 10_000, "routes_deleted": 0, "route_errors": 0}


def test_a_dump_is_tried_again_when_the_process_was_out_of_files(a, caplog):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with kernel_of(a) as kernel:
        kernel.monitor.read_again()
        resource.setrlimit(resource.RLIMIT_NOFILE, (3, limits[1]))
        try:
            kernel.wait_for_changes(lambda _: "cannot read the kernel's state" in caplog.text)
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)
        kernel.wait_for_changes(lambda changes: any(each.all_routes for each in changes))


def test_only_other_programs_routes_of_the_main_table_are_heard(a):
    with kernel_of(a) as kernel:
        kernel.table.update({Prefix.host(Address(0xAC100000 + n)): via("10.1.0.2") for n in range(10_000)})
        a.ip(*(f"route add blackhole 10.9.{n >> 8}.{n & 255} table 7" for n in range(10_000)))
        a.ip(f"route add blackhole {FAR}")
        kernel.wait_for_changes(lambda changes: any(each.routes or each.all_routes for each in changes))
        assert [route.slot for each in kernel.changes for route in each.routes] == [(FAR, 0)]
        assert kernel.monitor.overruns == 0


def test_a_table_is_put_right_in_slices_and_what_is_written_meanwhile_stays(a, monkeypatch):
    monkeypatch.setattr("router_agent.linux.deferred._SLICE", 2)
    prefixes = [Prefix.parse(f"20.0.{n}.0/24") for n in range(9)]
    with kernel_of(a) as kernel:
        kernel.table.update(dict.fromkeys(prefixes, via("10.1.0.2")))
        a.ip(*(f"route delete {prefix}" for prefix in prefixes[:4]))
        a.ip(f"route replace {prefixes[4]} via 10.1.0.9 metric 20 proto ospf")
        a.ip(f"route add {FAR} via 10.1.0.9 metric 20 proto ospf")
        kernel.table.reconcile(kernel.dump())
        assert shown(a, str(prefixes[1])) == []
        kernel.table.update({prefixes[0]: via("10.1.0.3"), prefixes[5]: None})
        right = {str(prefix): {"10.1.0.2"} for prefix in prefixes[1:] if prefix != prefixes[5]}
        right |= {str(prefixes[0]): {"10.1.0.3"}, "10.1.0.0/24": set()}
        kernel.wait_for_changes(lambda _: a.routes() == right)
        assert kernel.table.counters["route_errors"] == 0


@pytest.mark.parametrize("is_ours", [True, False], ids=["ours", "another's"])
def test_an_ipv6_route_is_not_lost_when_another_is_deleted_during_a_dump(a, monkeypatch, is_ours):
    early = Prefix.parse("2001:db8:1::/64")
    static = {Prefix.parse(f"2001:db8:100:{number:x}::/64") for number in range(3000)}
    a.ip(*(f"route add blackhole {prefix} proto static" for prefix in static))
    with kernel_of(a, has_ipv6=True) as kernel:
        if is_ours:
            kernel.table.update({early: Forwarding((), None, "ospf")})
        else:
            a.ip(f"route add blackhole {early}")
        decode, waiting = route_messages.decode, [early]

        def delete_once_past_it(message):
            route = decode(message)
            if waiting and route and route.slot[0] in static:
                waiting.clear()
                kernel.table.update({early: None}) if is_ours else a.ip(f"route delete {early}")
                a.ip("route add blackhole 2001:db8:ffff::/64")  # only this makes Linux look for its place
            return route

        async def read_again():
            kernel.monitor.read_again()

        monkeypatch.setattr(route_messages, "decode", delete_once_past_it)
        kernel.run(read_again())
        kernel.wait_for_changes(lambda changes: any(each.all_routes for each in changes))
        assert not waiting
        assert static - set(kernel.monitor.state.static_prefixes(floating=False)) == set()
