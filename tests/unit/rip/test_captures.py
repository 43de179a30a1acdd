"""Every RIP packet of the public captures decodes as tshark decodes it, or is refused by name."""

import csv
import shutil
import subprocess
from pathlib import Path

import pytest

from router_agent.core.addresses import dotted
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.rip.packet import FAMILY_IP, decode, encode

CAPTURES = Path(__file__).resolve().parents[4] / "shared" / "data" / "captures"
FIELDS = "version command auth.type key_id seq_num authentication_data metric route_tag ip netmask next_hop"


def as_tshark_prints(packet):
    """It shows only the first 16 bytes of a digest."""

    def listed(values):
        return ",".join(map(str, values))

    signature = packet.signature
    routes = [entry for entry in packet.entries if entry.family == FAMILY_IP]
    return [
        str(packet.command.value),
        "" if packet.auth_type is None else str(packet.auth_type),
        *(
            (str(signature.key_id), str(signature.sequence), signature.digest[:16].hex())
            if signature
            else [""] * 3
        ),
        listed(entry.metric for entry in packet.entries),
        listed(entry.tag for entry in packet.entries),
        listed(dotted(entry.address) for entry in routes),
        listed(dotted(entry.mask) for entry in packet.entries),
        listed(dotted(entry.next_hop) for entry in packet.entries),
    ]


@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the public captures in ../shared are absent")
@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_captured_packets_agree_with_tshark(tmp_path):
    with (CAPTURES / "counts.tsv").open() as table:
        counts = {row["file"]: int(row["RIP packets"]) for row in csv.DictReader(table, delimiter="\t")}
    merged = tmp_path / "rip.pcapng"
    subprocess.run(
        ["mergecap", "-w", merged, *(CAPTURES / name for name in counts if counts[name])], check=True
    )
    command = ["tshark", "-r", merged, "-Y", "rip", "-T", "fields", "-eudp.payload"]
    command += [f"-erip.{field}" for field in FIELDS.split()]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == sum(counts.values()) > 0
    for line in lines:
        payload, version, *expected = line.split("\t")
        data = bytes.fromhex(payload)
        if version == "1":
            with pytest.raises(RefusedError, match="RIPv1"):
                decode(data)
            continue
        packet = decode(data)
        assert as_tshark_prints(packet) == expected
        if packet.auth_type is None:
            assert encode(packet.command, packet.entries) == data
