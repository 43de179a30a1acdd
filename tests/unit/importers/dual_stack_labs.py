"""Small labs of FRR routers with IPv6, whose meaning an import keeps.

They are written as those of `frr_labs`. The n-th link also has 2001:db8:n::/64.
A link in capitals has no address.
"""

from tests.unit.importers.frr_labs import bgp


def kathara_files(links, configurations, versions=(4, 6)):
    files = {"lab.conf": ""}
    for node, configuration in configurations.items():
        host, commands = ord(node) - ord("a") + 1, []
        own = [(number, link) for number, link in enumerate(links.split(), 1) if node in link.lower()]
        for port, (number, link) in enumerate(own):
            files["lab.conf"] += f"{node}[{port}]=L{number}\n"
            addresses = {4: f"10.{number}.0.{host}/24", 6: f"2001:db8:{number}::{host}/64"}
            commands += [
                f"ip -{v} address add {addresses[v]} dev eth{port}" for v in versions if link.islower()
            ]
        files[f"{node}.startup"] = "\n".join([*commands, "systemctl start frr"])
        files[f"{node}/etc/frr/frr.conf"] = configuration
    return files


def ospf(host, areas, *lines, routes=()):
    """`areas` has one digit for each interface. A line with a prefix is for that version only."""
    text = list(routes)
    for port, area in enumerate(areas):
        each = f"area {area}", "network point-to-point", "hello-interval 1", "dead-interval 10"
        text += [f"interface eth{port}", *(f"{word} {s}" for word in ("ip ospf", "ipv6 ospf6") for s in each)]
        text.append("ip ospf authentication\nip ospf authentication-key letmein")
    text += [f"router ospf\nospf router-id 1.0.0.{host}", *(line for line in lines if "::" not in line)]
    text += [f"router ospf6\nospf6 router-id 1.0.0.{host}", *(line for line in lines if "." not in line)]
    return "\n".join([*text, ""])


def in_ipv6(*lines):
    return "\n".join(["address-family ipv6 unicast", *lines, "exit-address-family"])


# ospfd 8.4 keeps no discard route for a range, so b states one.
AREAS = {
    "a": ospf(
        1,
        "00",
        "default-information originate",
        routes=["ip route 0.0.0.0/0 10.4.0.9", "ipv6 route ::/0 2001:db8:4::9"],
    ),
    "b": ospf(
        2,
        "012",
        "area 2 range 10.4.0.0/15",
        "area 1 range 2001:db8:2::/47",
        "area 2 nssa no-summary",
        routes=["ip route 10.4.0.0/15 blackhole"],
    ),
    "c": ospf(3, "11"),
    "d": ospf(
        4,
        "2",
        "area 2 nssa",
        "redistribute static",
        routes=["ip route 172.16.0.0/16 blackhole", "ipv6 route fd00:16::/32 blackhole"],
    ),
}
FILTERS = {
    "a": bgp(
        1,
        "no bgp default ipv4-unicast",
        "neighbor 2001:db8:1::2 remote-as 2",
        "neighbor 10.1.0.2 activate",
        "network 10.3.0.0/24\nnetwork 10.4.0.0/24",
        in_ipv6("neighbor 2001:db8:1::2 activate", "network 2001:db8:3::/64", "network 2001:db8:4::/64"),
        _1_2=2,
    ),
    "b": bgp(
        2,
        "neighbor 2001:db8:1::1 remote-as 1",
        "no neighbor 2001:db8:1::1 activate",
        "neighbor eth1 interface remote-as external",
        "neighbor eth1 route-map OUT out",
        in_ipv6(
            "neighbor 2001:db8:1::1 activate", "neighbor eth1 activate", "neighbor eth1 route-map OUT out"
        ),
        "ip prefix-list ONE permit 10.3.0.0/24\nipv6 prefix-list ONE permit 2001:db8:4::/48 le 64",
        "route-map OUT permit 10\nmatch ip address prefix-list ONE",
        "route-map OUT permit 20\nmatch ipv6 address prefix-list ONE",
        _1_1=1,
    ),
    "c": bgp(
        3,
        "neighbor eth0 interface remote-as external",
        "network 10.5.0.0/24",
        in_ipv6("neighbor eth0 activate", "network 2001:db8:5::/64"),
    ),
}
LABS = {"areas": ("ab bc c a bd", AREAS), "filters": ("ab BC a a c", FILTERS)}
