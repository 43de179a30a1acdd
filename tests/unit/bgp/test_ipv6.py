"""BGP for IPv6, and IPv4 over IPv6 next hops (RFC 8950)."""

from random import Random

import pytest

from router_agent.config import ConfigError, parse_settings
from router_agent.core.addresses import Address, Family, Prefix
from router_agent.core.engine import NextHop
from router_agent.core.settings import Config, NoProtocol, RoutingProtocol
from router_agent.protocols.bgp import attributes, update
from router_agent.protocols.bgp.attributes import Attributes
from router_agent.protocols.bgp.messages import take_message
from router_agent.simulation.simulation import LAB_SETTINGS
from tests.unit.bgp.stories import PREFIX, Internet

PREFIX6 = "2001:db8:e::/48"


class DualStack(Internet):
    def __init__(self, **ases):
        settings = Config(protocol=NoProtocol.NONE, families=tuple(Family), ospf=LAB_SETTINGS.ospf)
        super().__init__({"settings": settings}, **ases)

    def link6(self, one, other):
        cable = self.connect(one, other)
        self._add(one, other, cable[other].link.addresses[1].address)
        self._add(other, one, cable[one].link.addresses[1].address)
        return self

    def unnumbered(self, one, other):
        """A cable with only link-local addresses."""
        cable = self.connect(one, other)
        for near, far in ((one, other), (other, one)):
            self.change_link(cable[near], addresses=cable[near].link.addresses[-1:])
            neighbor = {
                "address": str(cable[far].link.addresses[-1].address),
                "interface": cable[near].link.name,
            }
            self.tables[near]["neighbors"].append(neighbor | {"as": self.tables[far]["as"]})
            self.set(near)
        return self

    def ibgp6(self, one, other, **keys):
        for near, far in ((one, other), (other, one)):
            self._add(near, far, self[far].ports["lo"].link.addresses[1].address)
            self.set_neighbor(near, far, **keys)
        return self


def test_each_session_carries_the_family_of_its_addresses():
    net = DualStack(A=1, B=2, C=3).link(("A", "B")).link6("A", "B").link6("B", "C")
    net.set("A", announce=[PREFIX, PREFIX6]).converged(2)
    assert (net.as_path("B"), net.as_path("B", PREFIX6)) == ("1", "1")
    assert (net.as_path("C"), net.as_path("C", PREFIX6)) == (None, "2 1")
    assert net.way("C", PREFIX6) == "CBA"
    assert net.set("A", announce=[PREFIX]).converged(2).as_path("C", PREFIX6) is None


def test_an_unnumbered_session_carries_both_families_over_a_link_local_next_hop():
    net = DualStack(A=1, B=2, C=3).unnumbered("A", "B").unnumbered("B", "C").unnumbered("A", "C")
    net.set("A", announce=[PREFIX, PREFIX6]).converged(2)
    for prefix in (PREFIX, PREFIX6):
        found = net["C"].route(prefix)
        assert found.next_hops == (NextHop("eth2", Address.parse("fe80::1")),)
        assert found.backup == NextHop("eth1", Address.parse("fe80::2"))
    net.cut("A", "C")
    assert net.converged(2).way("C") == net.way("C", PREFIX6) == "CBA"
    assert net.session("C", "A")["problem"] == "eth2 is down, or has no link-local address"
    net.restore()
    assert net.converged(2).way("C") == "CA"


def test_ibgp_runs_between_ipv6_loopbacks_that_ospf_joins_and_passes_on_no_link_local_next_hop():
    net = DualStack(X=9, A=1, B=1, C=1).unnumbered("X", "A").inside(("A", "B"), ("B", "C"))
    net.ibgp6("A", "B", families=["ipv4", "ipv6"], next_hop_self=False).ibgp6(
        "B", "C", families=["ipv4", "ipv6"]
    )
    net.set_neighbor("B", "C", client=True).set("X", announce=[PREFIX, PREFIX6]).converged(6)
    for prefix in (PREFIX, PREFIX6):
        assert net.best("C", prefix)["next_hop"] == "2001:db8:ffff::2"
        assert net.way("C", prefix) == "CBAX"


def test_routes_of_each_family_pass_between_bgp_and_its_version_of_ospf():
    net = DualStack(X=9, A=1).unnumbered("X", "A")
    net.add_router("I", protocol=RoutingProtocol.OSPF)
    net.inside(("A", "I")).set("X", announce=[PREFIX, PREFIX6]).reconfigure("A", redistribute=("bgp", "ospf"))
    assert net.converged(3).way("I") == net.way("I", PREFIX6) == "IAX"
    assert net.as_path("X", "10.255.0.3/32") == net.as_path("X", "2001:db8:ffff::3/128") == "1"


def test_policy_aggregates_and_the_default_route_follow_the_family():
    net = DualStack(A=1, B=2).unnumbered("A", "B")
    net.set("A", announce=[PREFIX, PREFIX6, "2001:db8:f::/64"], aggregates=[{"prefix": "2001:db8::/32"}])
    net.set_neighbor(
        "A", "B", default_originate=True, export=[{"prefix": ["::/0 ge 49"], "action": "reject"}]
    )
    assert set(map(str, net.converged(2)["B"].routes)) == {
        "0.0.0.0/0",
        "::/0",
        PREFIX,
        PREFIX6,
        "2001:db8::/32",
    }


def test_a_start_is_over_when_each_family_has_its_end_of_rib():
    net = DualStack(A=1, B=2).unnumbered("A", "B").run(2)
    assert not net["A"].is_joining


def test_neighbours_with_no_family_in_common_say_so():
    net = DualStack(A=1, B=2).unnumbered("A", "B").set_neighbor("A", "B", families=["ipv4"])
    net.set_neighbor("B", "A", families=["ipv6"]).run(3)
    assert "address families differ" in net.session("A", "B")["problem"]


@pytest.mark.parametrize("next_hop", ["2001:db8::1", "fe80::1"])
def test_any_prefixes_come_back_from_their_messages(next_hop):
    random, shared = Random(1), Attributes(as_path=(1,), next_hop=Address.parse(next_hop))
    addresses = [Address.from_packed(random.randbytes(size)) for size in (4, 16) * 1000]
    prefixes = {Prefix.around(address, random.randint(0, address.family.bits)) for address in addresses}
    stream = bytearray().join(
        [*update.announcements(attributes.encode(shared, 4), prefixes), *update.withdrawals(prefixes)]
    )
    updates = [
        update.decode(body, 4, False, tuple(Family)) for _, body in iter(lambda: take_message(stream), None)
    ]
    assert {(read, prefix) for each in updates for read, some in each.announced for prefix in some} == {
        (shared, p) for p in prefixes
    }
    assert {prefix for each in updates for prefix in each.withdrawn} == prefixes


@pytest.mark.parametrize(
    ("families", "neighbor", "complaint"),
    [
        (["ipv4"], {"address": "2001:db8::2"}, 'needs "ipv6" in families'),
        (["ipv4", "ipv6"], {"address": "fe80::2"}, 'needs the key "interface"'),
        (
            ["ipv4", "ipv6"],
            {"address": "10.0.0.2", "interface": "eth1"},
            "only for a neighbour with a link-local",
        ),
        (
            ["ipv4", "ipv6"],
            {"address": "10.0.0.2", "families": ["ipv6"]},
            "need a session between IPv6 addresses",
        ),
        (
            ["ipv4", "ipv6"],
            {"address": "2001:db8::2", "local_address": "10.0.0.1"},
            "the same kind of address",
        ),
        (["ipv4", "ipv6"], {"address": "ff02::1"}, "the address of a host"),
    ],
)
def test_a_neighbour_that_cannot_work_is_refused(families, neighbor, complaint):
    with pytest.raises(ConfigError, match=complaint):
        parse_settings({"families": families, "bgp": {"as": 1, "neighbors": [{"as": 2, **neighbor}]}})
