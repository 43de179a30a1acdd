"""What an interface costs."""

import math

from router_agent.core.settings import Config, CostMode, InterfaceSettings

HIGHEST_COST = 65535


def capacity_mbps(config: Config, interface: InterfaceSettings, speed_mbps: float | None) -> float:
    """The configured capacity, else the speed that the kernel reports, else the reference."""
    return interface.capacity_mbps or speed_mbps or config.reference_mbps


def static_cost(config: Config, interface: InterfaceSettings, speed_mbps: float | None) -> int:
    """The cost of an idle interface."""
    if interface.cost is not None:
        return interface.cost
    if config.cost_mode is CostMode.HOPS:
        return 1
    # Rounded first, so that a quotient such as 0.3 / 0.1 does not fall just short of its whole number.
    quotient = round(config.reference_mbps / capacity_mbps(config, interface, speed_mbps), 6)
    return min(max(1, math.floor(quotient)), HIGHEST_COST)
