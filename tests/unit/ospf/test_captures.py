"""Packets of other routers decode as tshark decodes them, and encode back to the same bytes."""

import csv
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import pytest

from router_agent.core.addresses import Address
from router_agent.protocols.ospf import packet
from router_agent.protocols.ospf.checksum import lsa_is_intact
from router_agent.protocols.ospf.lsa import LsaHeader, OpaqueBody
from router_agent.protocols.ospf.v2 import lsa
from router_agent.protocols.ospf.v2 import packet as v2

CAPTURES = Path(__file__).resolve().parents[4] / "shared" / "data" / "captures"
FIELDS = {
    v2.Header: "version msg packet_length srcrouter area_id checksum auth.type",
    packet.Hello: "hello.network_mask hello.hello_interval v2.options hello.router_priority "
    "hello.router_dead_interval hello.designated_router hello.backup_designated_router",
    packet.Description: "db.interface_mtu v2.options dbd db.dd_sequence",
    LsaHeader: "lsa.age v2.options lsa lsa.id advrouter lsa.seqnum lsa.chksum lsa.length",
    lsa.RouterBody: "v2.router.lsa.flags",
    lsa.RouterLink: "lsa.router.linktype lsa.router.linkid lsa.router.linkdata lsa.router.metric0",
    lsa.NetworkBody: "lsa.network.netmask",
    lsa.SummaryBody: "lsa.asbr.netmask metric",
    lsa.ExternalBody: "lsa.asext.netmask lsa.asext.type metric lsa.asext.fwdaddr lsa.asext.extrttag",
    OpaqueBody: "",
}
LISTS = ["hello.active_neighbor", "link_state_id", "lsa.network.attchrtr"]
COMPARED = {*" ".join(FIELDS.values()).split(), *LISTS}

pytestmark = [
    pytest.mark.skipif(not CAPTURES.is_dir(), reason="the public captures in ../shared are absent"),
    pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed"),
]


@pytest.fixture(scope="module")
def captured(tmp_path_factory):
    """Each packet's bytes, with the values that tshark finds in each field."""
    with (CAPTURES / "counts.tsv").open() as table:
        counts = {row["file"]: int(row["OSPFv2 packets"]) for row in csv.DictReader(table, delimiter="\t")}
    merged = tmp_path_factory.mktemp("captures") / "ospf.pcapng"
    subprocess.run(["mergecap", "-w", merged, *(CAPTURES / n for n in counts if counts[n])], check=True)

    def tshark(*options):
        return subprocess.run(["tshark", "-r", merged, *options], capture_output=True, check=True).stdout

    undissected = tshark(
        "--disable-protocol", "ospf", "-Y", "ip.proto == 89", "-T", "fields", "-e", "data.data"
    )
    trees = ElementTree.fromstring(tshark("-Y", "ospf", "-T", "pdml", "-J", "ospf"))
    packets = [
        (bytes.fromhex(d.decode()), theirs(t)) for d, t in zip(undissected.split(), trees, strict=True)
    ]
    assert len(packets) == sum(counts.values()) > 0
    return packets


def theirs(tree):
    values = defaultdict(list)
    for field in tree.iter("field"):
        name, shown = field.get("name").removeprefix("ospf."), field.get("show")
        if name in COMPARED:
            number = {"True": "1", "False": "0"}.get(shown, shown)
            values[name].append(Address.parse(shown) if "." in shown else int(number, 0))
    return values


def ours(data):
    values = defaultdict(list)

    def note(item):
        fields = [item.flags] if isinstance(item, lsa.RouterBody) else item
        for name, value in zip(FIELDS.get(type(item), "").split(), fields, strict=False):
            if name == "lsa.id" and item.type in lsa.OPAQUE_TYPES:
                continue  # tshark splits it
            values[name].append(
                {"lsa.seqnum": value & 0xFFFFFFFF, "lsa.asext.type": value - 1}.get(name, value)
            )

    header = v2.decode_header(data)
    body = v2.decode_packet(header, data)
    note(header)
    note(body)
    match body:
        case packet.Hello():
            values["hello.active_neighbor"] += body.neighbors
        case packet.Description():
            for described in body.headers:
                note(described)
        case packet.Request():
            for key in body.keys:
                for name, value in zip(("lsa", "link_state_id", "advrouter"), key, strict=True):
                    values[name].append(value)
        case packet.Acknowledgment():
            for fields in lsa.HEADER.iter_unpack(body.headers):
                note(LsaHeader(*fields))
        case packet.Update():
            for each in (lsa.Lsa(raw, 0) for raw in body.lsas):
                for item in (each.header(0), each.body, *getattr(each.body, "links", ())):
                    note(item)
                values["lsa.network.attchrtr"] += getattr(each.body, "routers", ())
    return {name: found for name, found in values.items() if found}


def test_every_field_agrees_with_tshark(captured):
    for data, expected in captured:
        assert ours(data) == expected


def test_packets_and_lsas_encode_back_to_the_same_bytes(captured):
    lsa_types = set()
    for data, _ in captured:
        header = v2.decode_header(data)
        body = v2.decode_packet(header, data)
        assert v2.encode_body(body) == data[v2.HEADER.size : header.length]
        assert header.auth_type == v2.AuthType.CRYPTOGRAPHIC or v2.is_intact(header, data)
        if header.auth_type == v2.AuthType.NULL:
            assert v2.encode_packet(body, header.router_id, header.area) == data[: header.length]
        for raw in getattr(body, "lsas", ()):
            decoded = lsa.Lsa(raw, 0)
            age, options, *_ = decoded.header(0)
            assert lsa_is_intact(raw)
            assert lsa.encode_lsa(decoded.key, decoded.sequence, options, decoded.body, age) == raw
            lsa_types.add(decoded.key[0])
    assert lsa_types >= {1, 2, 3, 4, 5, 9, 10}
