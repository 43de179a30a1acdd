"""What the runner asks of each way of judging a lab: by its plan, or by observation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from router_lab.errors import Mismatch
from router_lab.failover.results import Status
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.traffic import Traffic
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Fault, Flow, Scenario, Step
from router_lab.topology import Plan

Faults = tuple[Fault, ...]
_MOST_PROBLEMS = 12


@dataclass
class Testbed:
    """A running lab, and what watches it."""

    plan: Plan
    hosts: Hosts
    watch: RouteWatch
    traffic: Traffic  # of the present scenario
    patience: float  # the seconds that the user gives the network to converge, or 0


class Goal(ABC):
    """What "converged" means under some faults."""

    judged: Sequence[str]  # the nodes whose routes count

    @abstractmethod
    def wait(self, settle_seconds: float, not_before: float = 0) -> list[str]:
        """Wait until the network has converged. Returns what is wrong with it."""

    @abstractmethod
    def flows(self) -> list[Flow]:
        """Those whose packets should be arriving by now."""

    @abstractmethod
    def has_converged(self) -> bool:
        """Whether the last change of a route is the end of convergence."""

    @abstractmethod
    def status_if_lost(self, flow: Flow) -> Status: ...


class Judge(ABC):
    @property
    @abstractmethod
    def hold_down_seconds(self) -> float:
        """For how long after one change some daemon is slower to tell of the next."""

    @abstractmethod
    def can_judge(self, active: Faults) -> bool:
        """If not, the routes depend on chance, and a step only watches its flows."""

    @abstractmethod
    def goal(self, active: Faults, step: Step | None = None, before: Faults = ()) -> Goal:
        """Under the `active` faults. `step`, if there is one, leads there from the faults `before`."""

    @abstractmethod
    def require_ready(self, active: Faults, scenario: Scenario) -> None:
        """Raises Mismatch unless the network is, or soon becomes, one in which a fault can be measured."""

    @abstractmethod
    def flows_under(self, active: Faults) -> list[Flow]:
        """Those that should arrive."""

    def note_healthy_flows(self, arriving: Collection[Flow], scenario: Scenario) -> None:  # noqa: B027
        """These flows were seen to arrive with no fault made."""


def refusal(active: Faults, cause: str, problems: list[str]) -> Mismatch:
    when, problems = "Before this fault" if active else "With no fault made", few(problems)
    return Mismatch("\n".join([f"{when}, {cause}", *problems]), problems)


def few(problems: list[str]) -> list[str]:
    more = len(problems) - _MOST_PROBLEMS
    return [*problems[:_MOST_PROBLEMS], f"and {more} more."] if more > 0 else problems
