"""Each format, as its own documentation describes it."""

import re

import pytest

from router_lab.errors import InputError
from router_lab.importers.speeds import speed_in
from tests.unit.importers.results import addresses, differences, members, noted

NETLAB = """
    defaults.device: frr
    module: [ospf]
    addressing.core: {ipv4: 10.9.0.0/16, prefix: 31}
    prefix.office.ipv4: 192.168.7.0/24
    groups:
      _auto_create: true
      hosts: {members: [h1], device: linux}
      west: {members: [r3], ospf.area: 1}
      far: {members: [west], ospf: {area: 2, reference_bandwidth: 1000}}
    nodes:
      r2: {id: 7}
      r1: {ospf.default.always: true}
      r3:
    links:
    - r2-r1
    - [r1, r2, h1]
    - {r1: {ospf.cost: 5}, r3: , ospf.area: 1, pool: core, bandwidth: 10000}
    - {interfaces: [{node: r2, ipv4: 42}, h1], prefix: office}
    - {group: outer, role: external, members: [r1-r2]}
    - {r1: , r2: , disable: true}
    - {r3: , prefix.ipv4: 192.168.9.0/24}
"""


def test_netlab_addresses_are_the_ones_that_netlab_gives(imported):
    result = imported("net.yml", NETLAB)
    assert [str(node.loopback) for node in result.plan.routers] == ["10.0.0.7", "10.0.0.1", "10.0.0.2"]
    assert addresses(result, "r1") == ["10.1.0.1/30", "172.16.0.1/24", "10.9.0.0/31", "10.1.0.5/30"]
    assert addresses(result, "r2") == ["10.1.0.2/30", "172.16.0.7/24", "192.168.7.42/24", "10.1.0.6/30"]
    assert addresses(result, "r3") == ["10.9.0.1/31", "192.168.9.2/24"]
    assert addresses(result, "h1") == ["172.16.0.3/24", "192.168.7.3/24"]


def test_netlab_settings_come_from_the_nearest_place_that_has_them(imported):
    result = imported("net.yml", NETLAB)
    r1, r3 = result.plan.nodes["r1"], result.plan.nodes["r3"]
    assert [client.name for client in result.plan.clients] == ["h1"]
    assert (r1.cost_of("eth3"), r3.cost_of("eth1")) == (5, 100)
    assert r3.settings_of("eth2").area == 1
    assert r1.routing.default_originate
    assert r1.settings_of("eth4") is None
    assert noted(result, "disabled", "r1-r2")


def test_a_netlab_bridge_is_a_link(imported):
    result = imported("net.yml", "nodes: {a: , b: , c: , s: {role: bridge}}\nlinks: [a-s, b-s, c-s]")
    assert members(result) == [["a", "b", "c"]]
    assert addresses(result, "c") == ["172.16.0.3/24"]


def test_containerlab_nodes_inherit_and_their_files_are_read(imported):
    result = imported(
        "x.clab.yml",
        """
        name: two switches
        topology:
          defaults: {kind: linux}
          groups: {routers: {image: frr, binds: [__clabNodeName__/frr.conf:/etc/frr/frr.conf]}}
          nodes:
            r1: {group: routers, labels: {graph-posX: "10", graph-posY: "20"}}
            r2: {group: routers, exec: [ip a add 10.5.0.2/29 dev eth1]}
            pc:
            s1: {kind: bridge}
            s2: {kind: ovs-bridge}
          links:
            - endpoints: [r1:eth1, s1:a]
            - endpoints: [s1:b, s2:a]
            - endpoints: [r2:eth1, s2:b]
            - endpoints: [pc:eth1, s2:c]
            - endpoints: [r1:eth9, host:r1]
            - {type: vxlan, endpoint: {node: r2, interface: v}, remote: 192.0.2.1}
            - {type: dummy, endpoint: {node: r1, interface: eth2}}
        """,
        {
            "r1/frr.conf": """
            password hunter2
            interface eth1
             ip address 10.5.0.1/29
             ip ospf cost 33
             ip ospf authentication-key hunter2
            interface eth2
             ip address 10.6.0.1/24
            interface lo
             ip address 1.1.1.1/32
            router ospf
             network 10.0.0.0/8 area 0
             network 10.6.0.0/16 area 0.0.0.4
            router bgp 65000
            """
        },
    )
    r1 = result.plan.nodes["r1"]
    assert (result.plan.name, members(result)) == ("two-switches", [["r1", "r2", "pc"], ["r1"]])
    assert addresses(result, "r1") + addresses(result, "r2") == ["10.5.0.1/29", "10.6.0.1/24", "10.5.0.2/29"]
    assert (r1.cost_of("eth1"), r1.settings_of("eth2").area, str(r1.loopback)) == (33, 4, "1.1.1.1")
    assert r1.position == (10, -20)
    assert noted(result, "leaves the lab", "r1, r2")
    assert r1.asn == 65000
    assert not noted(result, "hunter2")


def test_no_file_outside_the_source_s_folder_is_read(imported, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/r.startup").symlink_to(tmp_path / "outside")
    outside = {"outside": "interface eth1\n ip address 10.7.0.1/24\nip a add 10.7.0.1/24 dev eth0"}
    clab = """
        topology:
          nodes: {r: {binds: [../outside:/etc/frr/frr.conf]}, q: }
          links: [{endpoints: [r:eth1, q:eth1]}]
    """
    for result in imported("lab/a.clab.yml", clab, outside), imported("lab/lab.conf", "r[0]=A\nr[1]=B"):
        assert "10.7." not in result.text
        assert noted(result, "frr.conf, which is not in") or noted(result, "file r.startup")


def test_kathara_scripts_are_read_and_never_run(imported, tmp_path):
    result = imported(
        "lab.conf",
        """
        LAB_NAME='old style'
        r1[1]="B/00:00:00:00:00:01"  # written first
        r1[0]='A'
        pc[0]=A
        pc[exec]="ifconfig eth0 10.1.1.9 netmask 255.255.255.128 up"
        r2[0]=B
        """,
        {
            "r1.startup": f"/sbin/ifconfig eth1 10.2.0.1/30 up; touch {tmp_path}/ran\n`touch {tmp_path}/ran`",
            "pc.startup": "route add default gw 10.1.1.100\nip addr add 2001:db8::1/64 dev eth0",
            "r2/etc/quagga/ospfd.conf": "interface eth0\nospf cost 45\nrouter ospf",
            "r2/etc/hosts": "",
        },
    )
    assert addresses(result, "r1") == ["10.1.1.100/25", "10.2.0.1/30"]
    assert [node.name for node in result.plan.clients] == ["pc"]
    assert result.plan.nodes["r2"].cost_of("eth1") == 45
    assert noted(result, '"touch"', "r1")
    assert noted(result, "no IPv6 address", "r1")
    assert noted(result, "etc/hosts", "r2")
    assert not (tmp_path / "ran").exists()


GML = """
    Creator "someone"
    graph [ label "Alps" # a comment
      node [ id 1 label "Z&#252;rich (HB)" Longitude 8.5 Latitude 47.4 ]
      node [ id 2 label "no" ] node [ id 3 label "no" ] node [ id 4 label "no-2" ]
      node [ id 5 label "all" graphics [ x 1 y 2 ] ] node [ id 6 label "{{ 7*7 }}" ]
      edge [ source 1 target 2 LinkSpeedRaw 1.0E9 ] edge [ source 1 target 2 LinkLabel "STM-4" ]
      edge [ source 3 target 3 ] edge [ source 4 target 5 weight 7 LinkSpeed "100" LinkSpeedUnits "M" ]
    ]
"""


def test_gml_keeps_parallel_links_and_makes_names_valid_and_unique(imported):
    result = imported("a.gml", GML)
    assert list(result.plan.nodes) == ["Zürich-HB", "no", "no-3", "no-2", "all-2", "7-7"]
    assert [link.capacity_mbps for link in result.plan.links.values()] == [1000, 622.08, 100]
    assert [result.plan.nodes[name].cost_of("eth1") for name in ("no", "no-2")] == [10, 7]
    assert [result.plan.nodes[name].position for name in ("Zürich-HB", "all-2")] == [(8.5, 47.4), (1, -2)]
    assert noted(result, "itself")


def test_a_junction_of_the_zoo_is_a_link_and_an_unknown_speed_is_the_slowest(imported):
    text = """graph [
      node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ]
      node [ id 3 label "None" hyperedge 1 ]
      edge [ source 0 target 3 ] edge [ source 1 target 3 LinkLabel "10G" ] edge [ source 3 target 2 ]
      edge [ source 0 target 1 LinkLabel "DWDM" ] edge [ source 1 target 2 LinkLabel "T1" ]
    ]"""
    result = imported("a.gml", text)
    assert members(result) == [["A", "B", "C"], ["A", "B"], ["B", "C"]]
    assert [link.capacity_mbps for link in result.plan.links.values()] == [10_000, 1.544, 1.544]
    assert (
        differences(result)
        == "changed: a link of unknown speed is as slow as the slowest, 1.544 Mbit/s (A-B)"
    )


@pytest.mark.parametrize(
    ("label", "mbps"),
    {
        "45 Mbps DS-3": 45,
        "DS-3": 44.736,
        "2x10GE": 20_000,
        "2,5 Gbit/s": 2500,
        "512 kbps": 0.512,
        "OC-192c": 9953.28,
        "Gigabit Ethernet": 1000,
        "<10 Gbps": None,
        "34-155 Mbps": None,
        "1G and 10G": None,
        "Level 3 metro": None,
    }.items(),
)
def test_a_label_gives_a_speed_only_if_it_names_exactly_one(label, mbps):
    assert speed_in(label) == mbps


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_a_file_is_the_same_however_it_was_saved(imported, encoding):
    saved = GML.replace("&#252;", "ü").replace("\n", " \r\n").encode(encoding)
    assert imported("a.gml", saved).text == imported("a.gml", GML).text


@pytest.mark.parametrize(
    ("port", "name"), [("e1", "e1"), ("lo", "eth1"), ("all", "eth1"), ("default", "eth1")]
)
def test_as_is_renames_only_the_interfaces_that_a_lab_refuses(imported, port, name):
    clab = f'topology: {{nodes: {{a: , b: }}, links: [{{endpoints: ["a:{port}", "b:e1"]}}]}}'
    assert imported("a.clab.yml", clab, as_is=True).plan.nodes["a"].interfaces[0].name == name


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_short_source_in_utf_16_needs_no_byte_order_mark(imported, encoding):
    assert list(imported("lab.conf", "a[0]=A\nb[0]=A\n".encode(encoding)).plan.nodes) == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("a[0]=A\n# ÄÖÜ ß", "utf-8"), ("# ñ ° ± µ\na[0]=A", "utf-8"), ("# ««»»\na[0]=A\n", "latin-1")],
)
def test_a_short_source_with_accents_is_not_taken_for_utf_16(imported, text, encoding):
    assert list(imported("lab.conf", text.encode(encoding)).plan.nodes) == ["a"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_graphml_is_read_in_the_encoding_that_it_declares(imported, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><graphml><graph><node id="Malmö"/></graph></graphml>'
    assert list(imported("a.xml", text.encode(encoding)).plan.nodes) == ["Malmö"]


def test_graphml_has_defaults_and_opposite_edges_are_one_link(imported):
    result = imported(
        "a.xml",
        """
        <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
          <key id="w" for="edge" attr.name="cost"><default>4</default></key>
          <graph edgedefault="directed">
            <edge source="a" target="b"/><edge source="b" target="a"><data key="w">9</data></edge>
            <node id="a"/><node id="b"/>
          </graph>
        </graphml>
        """,
    )
    assert members(result) == [["a", "b"]]
    assert [node.cost_of("eth1") for node in result.plan.routers] == [4, 9]


_ALIASES = "nodes: [a]\na0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)
)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("n.yml", "nodes: [r1, r2]\nlinks:\n- r1-r3", 'n.yml:3: this link names node "r3"'),
        ("n.yml", "nodes: [a]\nlinks:\n- a:\n  ospf.cost: low", '"ospf.cost" must be a whole number'),
        ("n.yml", "nodes:\n  a:\n  a:", 'n.yml:3: "a" is repeated'),
        ("n.yml", _ALIASES, "with its aliases expanded"),
        ("n.yml", "nodes: [a]\n" + "a." * 99 + "a: 1", "nested more than"),
        ("n.yml", "nodes: [a]\ngroups: {g: ['r*']}", 'n.yml:2: group "g" names "r*", which matches no node'),
        ("n.yml", "nodes: [a]\ngroups: {g: ['~(']}", "which is no regular expression"),
        ("n.yml", "nodes: {a: {module: vlan}}\nlinks: [{a: , vlan.access: x}]", 'names VLAN "x"'),
        ("n.yml", "nodes: {a: {routing.static: [{node: b}]}}", 'names the node "b"'),
        ("n.yml", "hello: world", "is not a netlab, containerlab"),
        (
            "c.yml",
            "topology:\n  nodes: {a: }\n  links:\n  - endpoints: [a:1, b:1]",
            "c.yml:4: this link names",
        ),
        (
            "c.yml",
            "topology: {nodes: {a: }, links: [{type: vet, endpoints: [a:1]}]}",
            '"type" must be one of',
        ),
        ("c.yml", "topology: {nodes: {a: }, defaults: {exec: [" + "x," * 2000 + "]}}", "over 1,000 settings"),
        ("c.yml", "topology: {nodes: {}}", "has 0 nodes"),
        ("lab.conf", "a[0]=A\nrm -rf", "lab.conf:2:"),
        ("lab.conf", "a[0]=A\na[0]=B", "lab.conf:2: interface 0"),
        (
            "a.gml",
            "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]",
            'a.gml:3: this edge names node "2"',
        ),
        ("a.gml", "graph [ node [ id 1 ]\nnode [ id 1 ] ]", 'a.gml:2: node id "1" is repeated'),
        ("a.gml", b"\x1f\x8b\x08\x00 packed by gzip", "a.gml:1: is not UTF-8 text"),
        ("a.gml", "graph [ node [ id 1 ]", "ends before"),
        ("a.gml", "graph [" + "a [" * 99, "nested over"),
        ("a.gml", "graph [" + " " * 9_000_000, "larger than the limit"),
        ("a.xml", '<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "declares an XML entity"),
        ("a.xml", "<graphml>\n<graph></graphml>", "a.xml:2: cannot be read as GraphML: mismatched tag"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_a_wrong_source_is_refused_with_its_line_and_cause(imported, name, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(name, text)


def test_blank_lines_before_graphml_count_in_an_errors_line(imported):
    text = b'\n\n<?xml version="1.0"?>\n<graphml><graph><edge source="a" target="b"/></graph></graphml>'
    with pytest.raises(InputError, match=r"a\.xml:4: this edge names"):
        imported("a.xml", text)
