import json

import pytest

from router_lab import Lab


@pytest.mark.eventually(seconds=10)
def test_backup_is_prepended(lab: Lab) -> None:
    """The ISP hears of the office on both uplinks, with a longer AS path on the backup."""
    route = json.loads(lab.host("ISP").check_output("vtysh -c 'show ip bgp 192.0.2.0/24 json'"))
    lengths = {path["peer"]["peerId"]: path["aspath"]["length"] for path in route.get("paths", [])}
    assert len(lengths) == 2, "The ISP does not hear of the office on both uplinks."
    assert lengths["198.51.100.6"] > lengths["198.51.100.2"], "The backup's AS path is no longer."


def test_backup_takes_over(lab: Lab) -> None:
    """Without the main uplink, R1 sends the office's traffic to R2."""
    with lab.fault(cut="main", flows=[("PC", "WEB")]):
        assert "via 10.0.12.2" in lab.host("R1").run("ip route get 203.0.113.10").stdout
