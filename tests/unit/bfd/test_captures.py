"""Every BFD packet of the public captures decodes as tshark decodes it."""

import csv
import shutil
import subprocess
from pathlib import Path

import pytest

from router_agent.protocols.bfd.packet import ControlPacket

CAPTURES = Path(__file__).resolve().parents[4] / "shared" / "data" / "captures"
FIELDS = [
    "sta",
    "diag",
    "detect_time_multiplier",
    "my_discriminator",
    "your_discriminator",
    "desired_min_tx_interval",
    "required_min_rx_interval",
    "required_min_echo_interval",
    *(f"flags.{letter}" for letter in "pfcadm"),
    "auth.type",
    "auth.key",
]


def number(text):
    return {"": None, "True": 1, "False": 0}[text] if not text[:1].isdigit() else int(text, 0)


@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the public captures in ../shared are absent")
@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_captured_packets_agree_with_tshark(tmp_path):
    with (CAPTURES / "counts.tsv").open() as table:
        counts = {row["file"]: int(row["BFD packets"]) for row in csv.DictReader(table, delimiter="\t")}
    merged = tmp_path / "bfd.pcapng"
    subprocess.run(
        ["mergecap", "-w", merged, *(CAPTURES / name for name in counts if counts[name])], check=True
    )
    command = ["tshark", "-r", merged, "-Y", "bfd", "-T", "fields", "-eudp.payload"]
    command += [f"-ebfd.{field}" for field in FIELDS]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == sum(counts.values()) > 0
    for line in lines:
        payload, *expected = line.split("\t")
        data = bytes.fromhex(payload)
        packet = ControlPacket.decode(data)
        flags = [packet.flags >> bit & 1 for bit in range(5, -1, -1)]
        found = [
            packet.state,
            packet.diagnostic,
            *packet[3:9],
            *flags,
            *(packet.authentication or (None, None)),
        ]
        assert found == [number(text) for text in expected]
        if packet.authentication:
            assert packet.discard_reason()
        else:
            assert packet.encode() == data[:24]
