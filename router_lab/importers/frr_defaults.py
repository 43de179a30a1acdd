"""What FRR does where a configuration says nothing. netlab's routers are taken to do the same."""

from __future__ import annotations

import re
from collections.abc import Mapping

from router_lab.importers.draft import DefaultOffer, External

REFERENCE_MBPS = 100_000
VETH_MBPS = 10_000  # the speed that the kernel reports
ISIS_METRIC = 10
BGP_PATHS = 64


def ospf_cost(reference_mbps: float, bandwidth_mbps: float | None) -> int:
    """As ospf_if_get_output_cost has it: 10, unless the reference or the bandwidth is stated."""
    return max(1, int(min(reference_mbps / (bandwidth_mbps or VETH_MBPS) + 0.5, 0xFFFF)))


def bgp_checks(header: Mapping[str, str]) -> tuple[bool, bool]:
    """Whether eBGP needs a policy, and `network` a route, by `frr defaults` and `frr version`."""
    version = re.match(r"([0-9]{1,3})\.([0-9]{1,3})", header.get("version", ""))
    is_recent = not version or (int(version[1]), int(version[2])) >= (7, 4)
    is_datacenter = header.get("defaults") == "datacenter"
    return is_recent and not is_datacenter, is_recent or is_datacenter


def default_route(offer: DefaultOffer) -> External:
    return External(**{"metric": 1 if offer.always else 10, **offer.stated})
