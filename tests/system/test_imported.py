"""Imported labs on real nodes."""

import json
import os
from ipaddress import ip_address

import pytest

from router_lab import project
from router_lab.observe.convergence import mismatches_after
from router_lab.observe.kernel import parsed
from tests.labs import Lab, routerlab
from tests.unit.importers import dual_stack_labs
from tests.unit.importers.results import ADDED_LOOPBACKS, owner

SAMPLES = project.ROOT.parent / "shared/data/topologies"
WHOLE_LABS = SAMPLES.with_name("whole-labs")


@pytest.mark.slow
@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the public sample topologies are not in ../shared")
@pytest.mark.parametrize(
    "source",
    [
        SAMPLES / "netlab/ospfv2-02-areas.yml",
        SAMPLES / "containerlab/frr01.clab.yml",
        SAMPLES / "kathara/basic-ipv4",
        SAMPLES / "zoo/Abilene.gml",
        SAMPLES / "zoo/Abilene.graphml",
        "topohub:sndlib/abilene",
    ],
    ids=lambda source: str(source).rpartition("/")[2],
)
def test_an_imported_topology_is_built_and_verified(source, tmp_path):
    printed = routerlab("import", source, "--name", f"imported-{os.getpid()}").stdout
    with Lab.written(tmp_path, "imported", printed).running() as lab:
        first, *_, last = lab.plan.clients or lab.plan.routers
        assert " 1 received" in lab.run(first.name, f"ping -c1 {last.address}")


def kernel_routes(lab, node):
    routes = parsed(lab.run(node, "ip -4 -json route"))
    return {
        route["dst"]: sorted(hop["gateway"] for hop in route.get("nexthops", [route]) if "gateway" in hop)
        for route in sorted(routes, key=lambda route: -route.get("metric", 0))  # the best comes last
        if not route["dst"].startswith("10.255.")  # the loopbacks that a plain import adds
    }


def written(folder, files):
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return folder


def imported_whole(source, *flags):
    done = routerlab("import", *flags, source, "--name", f"imported-{os.getpid()}")
    assert done.stderr.endswith("The meaning is kept.\n"), done.stderr
    return done.stdout


def ends_with(lab, expected, seconds):
    def wrong():
        found = {node: kernel_routes(lab, node) for node in expected}
        return [(node, found[node]) for node in expected if found[node] != expected[node]]

    assert mismatches_after(seconds, wrong) == []


@pytest.mark.slow
@pytest.mark.skipif(not WHOLE_LABS.is_dir(), reason="the public labs are not in ../shared")
@pytest.mark.parametrize(
    "source",
    [
        "bgp-multi-homed-stub",
        *(f"{name} --as-is" for name in ("bgp-multi-homed-stub", "ospf-singlearea", "puzzle", "stairs")),
    ],
)
def test_a_public_lab_ends_with_its_own_routes(source, tmp_path):
    name, *flags = source.split()
    topology = imported_whole(WHOLE_LABS / name, *flags)
    with Lab.written(tmp_path, "imported", topology).running() as lab:
        ends_with(lab, json.loads((WHOLE_LABS / f"{name}.routes.json").read_text()), seconds=180)


OLD_SOFTWARE = {
    "lab.conf": "q[0]=A\nq[1]=Q\nb[0]=A\nb[1]=B\npc[0]=B\n",
    "q.startup": """
        ifconfig eth0 10.1.0.1/30 up
        ifconfig eth1 192.168.1.1/24 up
        ifconfig eth1:1 192.168.5.1/24 up
        route add -net 172.16.0.0/16 gw 192.168.1.9
        ifconfig eth0 inet6 add 2001:db8:1::1/64
        ip -6 route add default via 2001:db8:1::2
        touch /root/ran
        /etc/init.d/quagga start
    """,
    "q/etc/quagga/daemons": "zebra=yes\nbgpd=yes\nospfd=no\n",
    "q/etc/quagga/ospfd.conf": "router ospf\n network 0.0.0.0/0 area 0\n",
    "q/etc/quagga/bgpd.conf": """
        hostname bgpd
        log file /var/log/zebra/bgpd.log
        debug bgp events
        router bgp 1
        redistribute connected
        redistribute kernel
        network 203.0.113.0/24
        neighbor 10.1.0.2 remote-as 2
        neighbor 10.1.0.2 filter-list near in
        ip as-path access-list near permit ^2$
    """,
    "b.startup": """
        ip a add 10.1.0.2/30 dev eth0; ip a add 2001:db8:1::2/64 dev eth0
        ip a add 192.168.2.1/24 dev eth1; ip a add 2001:db8:2::1/64 dev eth1
        service bird start
    """,
    "b/etc/bird/bird.conf": """
        log "/var/log/bird/bird.log" all;
        router id 10.1.0.2;
        protocol device { scan time 10; }
        protocol direct { interface "eth1"; }
        protocol kernel { export where source = RTS_BGP; }
        protocol bgp { local as 2; neighbor 10.1.0.1 as 1; export where source = RTS_DEVICE; }
    """,
    "pc.startup": """
        ip address add 192.168.2.7/24 dev eth0
        ip route add 192.168.0.0/16 via 192.168.2.1
        ip address add 2001:db8:2::7/64 dev eth0
        ip route add 2001:db8::/32 via 2001:db8:2::1
    """,
}


@pytest.mark.slow
def test_quagga_and_bird_1_peer_as_they_are(tmp_path):
    topology = imported_whole(written(tmp_path, OLD_SOFTWARE), "--as-is")
    of_q = {"192.168.1.0/24": [], "192.168.5.0/24": [], "172.16.0.0/16": ["192.168.1.9"]}
    learned = {prefix: ["10.1.0.1"] for prefix in [*of_q, "203.0.113.0/24"]}
    expected = {
        "q": {"10.1.0.0/30": [], "192.168.2.0/24": ["10.1.0.2"]} | of_q,
        "b": {"10.1.0.0/30": [], "192.168.2.0/24": []} | learned,
        "pc": {"192.168.2.0/24": [], "192.168.0.0/16": ["192.168.2.1"]},
    }
    with Lab.written(tmp_path, "imported", topology).running() as lab:
        ends_with(lab, expected, seconds=60)
        assert " 1 received" in lab.run("pc", "ping -c1 192.168.5.1")
        assert " 1 received" in lab.run("pc", "ping -c1 -w20 2001:db8:1::1")
        assert "ran" not in lab.run("q", "ls /root")


def _router(addresses, statements, commands=""):
    script = "".join(f"ip address add {address} dev {port}\n" for port, address in addresses.items())
    timers = "".join(
        f"interface {port}\nip ospf hello-interval 1\nip ospf dead-interval 4\n" for port in addresses
    )
    return script + commands, timers + statements


FRR_DEFAULTS = {
    "a": _router(
        {"eth0": "10.1.0.1/24", "eth1": "10.2.0.1/24", "eth2": "192.168.1.1/24", "lo": "1.1.1.1/32"},
        "interface eth1\nip ospf cost 15\nrouter ospf\nnetwork 10.0.0.0/8 area 0\n"
        "default-information originate\nredistribute kernel\nredistribute static\n"
        "ip route 172.17.0.0/16 192.168.1.9",
        "ip route add default via 192.168.1.9\nip route add 172.16.0.0/16 via 192.168.1.9",
    ),
    "b": _router(
        {"eth0": "10.1.0.2/24", "eth1": "10.3.0.2/24", "eth2": "10.4.0.2/24", "lo": "2.2.2.2/32"},
        "router ospf\nnetwork 10.0.0.0/14 area 0\nnetwork 2.2.2.2/32 area 0\nnetwork 10.4.0.0/24 area 1\n"
        "area 1 stub no-summary\ndefault-information originate",
    ),
    "c": _router(
        {"eth0": "10.2.0.3/24", "eth1": "10.3.0.3/24", "eth2": "192.168.3.3/24"},
        "interface eth1\nbandwidth 2000\nrouter ospf\nnetwork 10.0.0.0/8 area 0\nredistribute connected",
    ),
    "d": _router({"eth0": "10.4.0.4/24"}, "router ospf\nnetwork 0.0.0.0/0 area 1\narea 1 stub"),
}


@pytest.mark.slow
def test_a_plain_import_has_the_routes_that_frr_makes_of_the_source(tmp_path):
    domains = {"a": "XYA", "b": "XZS", "c": "YZC", "d": "S"}
    files = {"lab.conf": "".join(f"{n}[{i}]={each}\n" for n in domains for i, each in enumerate(domains[n]))}
    for name, (script, config) in FRR_DEFAULTS.items():
        files |= {f"{name}.startup": script, f"{name}/etc/frr/frr.conf": config}
    source = written(tmp_path / "source", files)
    with Lab.written(tmp_path, "plain", imported_whole(source)).running() as lab:
        of_the_agent = {name: kernel_routes(lab, name) for name in domains}
    assert of_the_agent["d"] == {"10.4.0.0/24": [], "default": ["10.4.0.2"]}
    with Lab.written(tmp_path, "as-is", imported_whole(source, "--as-is")).running() as lab:
        ends_with(lab, of_the_agent, seconds=60)


FAULT_OF_FRR = "b", "-6", "fd00:16::/32"  # ospf6d 8.4 gives this route of the NSSA no gateway


def ways_of(lab):
    """For each node and prefix of either family, the neighbours that the kernel sends to."""

    def neighbour(node, hop):
        gateway = hop.get("gateway") or hop["via"]["host"]
        if gateway != "169.254.0.1":  # FRR's stand-in for an IPv6 next hop
            return owner(lab.plan, ip_address(gateway))
        link = next(own.link for own in lab.plan.nodes[node].interfaces if own.name == hop["dev"])
        return next(end.node for end in lab.plan.links[link].ends if end.node != node)

    found = {}
    for node in lab.plan.nodes:
        for flag in ("-4", "-6"):
            routes = parsed(lab.run(node, f"ip {flag} -json route"))
            for route in sorted(routes, key=lambda route: -route.get("metric", 0)):  # the best comes last
                hops = [hop for hop in route.get("nexthops", [route]) if hop.keys() & {"gateway", "via"}]
                if not route["dst"].startswith((*ADDED_LOOPBACKS, "fe80:")):
                    found[node, flag, route["dst"]] = sorted(neighbour(node, hop) for hop in hops)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", dual_stack_labs.LABS)
def test_a_dual_stack_import_has_the_routes_that_frr_makes_of_the_source(name, tmp_path):
    source = written(tmp_path / "source", dual_stack_labs.kathara_files(*dual_stack_labs.LABS[name]))
    with Lab.written(tmp_path, "plain", imported_whole(source)).running() as lab:
        of_the_agent = ways_of(lab)
    assert ["b"] in [way for (node, flag, _), way in of_the_agent.items() if (node, flag) == ("c", "-6")]

    def wrong():
        found = ways_of(lab)
        keys = (found.keys() | of_the_agent.keys()) - {FAULT_OF_FRR}
        return [
            (key, found.get(key), of_the_agent.get(key))
            for key in keys
            if found.get(key) != of_the_agent.get(key)
        ]

    with Lab.written(tmp_path, "as-is", imported_whole(source, "--as-is")).running() as lab:
        assert mismatches_after(60, wrong) == []
