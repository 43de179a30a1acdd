"""Small labs of FRR routers, whose meaning an import keeps.

A lab is its links and each router's configuration. "ab bc" is two links: the first has 10.1.0.0/24 and the
second 10.2.0.0/24. On each, a is host 1, b is host 2, and so on. A router's interfaces are eth0, eth1…
"""


def addresses_of(links, node):
    host = ord(node) - ord("a") + 1
    return [f"10.{number}.0.{host}/24" for number, link in enumerate(links.split(), 1) if node in link]


def kathara_files(links, configurations):
    files = {"lab.conf": ""}
    for node, configuration in configurations.items():
        numbers = [number for number, link in enumerate(links.split(), 1) if node in link]
        files["lab.conf"] += "".join(f"{node}[{port}]=L{number}\n" for port, number in enumerate(numbers))
        commands = [
            f"ip address add {each} dev eth{port}" for port, each in enumerate(addresses_of(links, node))
        ]
        files[f"{node}.startup"] = "\n".join([*commands, "systemctl start frr"])
        files[f"{node}/etc/frr/frr.conf"] = configuration
    return files


def bgp(asn, *lines, **neighbors):
    """`_1_2=7` is the neighbour 10.1.0.2 in AS 7."""
    addresses = {"10.{1}.0.{2}".format(*key.split("_")): number for key, number in neighbors.items()}
    stated = [f"neighbor {address} remote-as {number}" for address, number in addresses.items()]
    return "\n".join([f"router bgp {asn}", "no bgp ebgp-requires-policy", *stated, *lines, ""])


def in_ospf(loopback, *prefixes):
    lines = ["interface lo", f"ip address {loopback}/32", "router ospf", f"network {loopback}/32 area 0"]
    return "\n".join([*lines, *(f"network {prefix} area 0" for prefix in prefixes), ""])


def at_loopback(peer, *settings):
    return "\n".join(f"neighbor {peer} {each}" for each in ("remote-as 1", "update-source lo", *settings))


FILTERS = {
    "a": bgp(
        1,
        *(
            f"network {prefix}"
            for prefix in ("10.4.0.0/24", "20.0.0.0/8", "20.1.0.0/16", "20.2.0.0/16", "30.0.0.0/8")
        ),
        "neighbor 10.1.0.2 route-map MARK out",
        "neighbor 10.3.0.3 route-map LONG out",
        *(f"ip route {prefix} blackhole" for prefix in ("20.0.0.0/8", "20.1.0.0/16", "20.2.0.0/16")),
        "ip prefix-list PARTS seq 20 permit 20.0.0.0/8 ge 16",
        "ip prefix-list PARTS seq 10 deny 20.2.0.0/16",
        "access-list TWENTY permit 20.0.0.0/8",
        "route-map MARK permit 10\nmatch ip address prefix-list PARTS\nset community 1:7",
        "route-map MARK permit 20",
        "route-map LONG permit 10\nmatch ip address TWENTY\nset as-path prepend 1 1",
        _1_2=2,
        _3_3=3,
    ),
    "b": bgp(2, "network 10.5.0.0/24", "aggregate-address 10.5.0.0/16 summary-only", _1_1=1, _2_3=3),
    "c": bgp(
        3,
        "neighbor 10.2.0.2 route-map WORSE in",
        "neighbor 10.6.0.4 default-originate",
        "neighbor 10.6.0.4 filter-list NEAR out",
        "bgp community-list standard MARKED permit 1:7",
        "bgp as-path access-list NEAR deny _1$\nbgp as-path access-list NEAR permit .*",
        "route-map WORSE permit 10\nmatch community MARKED\nset local-preference 50",
        "route-map WORSE permit 20",
        _2_2=2,
        _3_1=1,
        _6_4=4,
    ),
    "d": "router bgp 4\nneighbor 10.6.0.3 remote-as 3\nneighbor 10.6.0.3 prefix-list ANY in\n"
    "network 10.7.0.0/24\nip prefix-list ANY permit any",
}
REFLECTOR = {
    "a": in_ospf("1.0.0.1", "10.1.0.0/24")
    + "redistribute connected\n"
    + bgp(1, at_loopback("1.0.0.2"), _3_4=4, _4_4=4),
    "b": in_ospf("1.0.0.2", "10.0.0.0/14")
    + bgp(1, *(at_loopback(f"1.0.0.{peer}", "route-reflector-client") for peer in (1, 3))),
    "c": in_ospf("1.0.0.3", "10.2.0.0/24")
    + bgp(1, at_loopback("1.0.0.2", "next-hop-self"), "redistribute connected", _5_5=5),
    "d": bgp(4, "network 10.6.0.0/24", _3_1=1, _4_1=1),
    "e": bgp(5, "redistribute static", "ip route 50.0.0.0/8 blackhole", _5_3=1),
}
TWO_IGPS = {
    "a": "router ospf\nnetwork 10.0.0.0/8 area 0",
    "b": "router ospf\nnetwork 10.1.0.0/24 area 0\nredistribute rip\nredistribute connected\n"
    "router rip\nnetwork 10.2.0.0/24\nredistribute ospf\nredistribute connected",
    "c": "router rip\nnetwork 10.0.0.0/8",
}
LABS = {
    "filters": ("ab bc ac a b cd d", FILTERS),
    "reflector": ("ab bc ad ad ce d", REFLECTOR),
    "two IGPs": ("ab bc a c", TWO_IGPS),
}
