"""The links' loads, held against their capacities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from router_lab.topology import Interface, Plan
from router_lab.topology.routing import UNSTATED_CAPACITY_MBPS

FULL_PERCENT = 100.0
ROUNDING = 1e-6  # two sums of the same shares differ by less, in Mbit/s and in percent


class Load(NamedTuple):
    """What one end sends into its link."""

    end: Interface
    mbps: float
    stated_mbps: float | None  # the link's capacity, if the topology gives one

    @property
    def capacity_mbps(self) -> float:
        return self.stated_mbps or UNSTATED_CAPACITY_MBPS

    @property
    def percent(self) -> float:
        return 100 * self.mbps / self.capacity_mbps

    @property
    def is_overload(self) -> bool:
        return self.percent > FULL_PERCENT + ROUNDING


class Capacities:
    """Of the ends of a plan's links, in the order in which the calculation gives their loads."""

    def __init__(self, plan: Plan, ends: Sequence[Interface]) -> None:
        self.ends = ends
        self.stated = [plan.links[end.link].capacity_mbps for end in ends]
        self.mbps = np.array([stated or UNSTATED_CAPACITY_MBPS for stated in self.stated], float)


class Loads:
    """Of all ends, in one state of the network."""

    __slots__ = ("capacities", "mbps")

    def __init__(self, capacities: Capacities, mbps: NDArray[np.float64]) -> None:
        self.capacities, self.mbps = capacities, mbps

    def __getitem__(self, index: int) -> Load:
        return Load(self.capacities.ends[index], float(self.mbps[index]), self.capacities.stated[index])

    @property
    def percents(self) -> NDArray[np.float64]:
        """Rounded, so that equal loads compare equal."""
        percents: NDArray[np.float64] = np.round(100 * self.mbps / self.capacities.mbps, 6)
        return percents

    def overloaded(self) -> list[Load]:
        """The fullest first."""
        percents = self.percents
        over = np.flatnonzero(percents > FULL_PERCENT + ROUNDING)
        return [self[index] for index in over[np.argsort(-percents[over], kind="stable")]]

    def fullest_above(self, healthy: Loads) -> Load | None:
        """Of the ends that send more than in the healthy network."""
        gains = self.mbps > healthy.mbps + ROUNDING
        return self[int(np.argmax(np.where(gains, self.percents, -1)))] if gains.any() else None
