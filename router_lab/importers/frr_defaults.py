"""What FRR does where a configuration says nothing. netlab's routers are taken to do the same."""

from __future__ import annotations

from router_lab.importers.draft import DefaultOffer, External

REFERENCE_MBPS = 100_000
VETH_MBPS = 10_000  # the speed that the kernel reports
ISIS_METRIC = 10


def ospf_cost(reference_mbps: float, bandwidth_mbps: float | None) -> int:
    """As ospf_if_get_output_cost has it: 10, unless the reference or the bandwidth is stated."""
    return max(1, int(min(reference_mbps / (bandwidth_mbps or VETH_MBPS) + 0.5, 0xFFFF)))


def default_route(offer: DefaultOffer) -> External:
    return External(**{"metric": 1 if offer.always else 10, **offer.stated})
