"""What `analyze` predicts for a step, beside what the lab measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from router_lab.analysis.paths import Path, Visits
from router_lab.scenarios import Flow
from router_lab.topology import Interface

TOLERANCE = 0.1  # of a predicted load
_MOST_NAMED = 3


@dataclass(frozen=True, slots=True)
class FlowAgreement:
    flow: Flow
    cause: str | None  # why it is predicted to be cut off, on at least one of its equal paths
    paths: Sequence[Path]  # the first few of those, the ones that arrive first
    arrives: bool  # as measured, like all below
    node_down: bool
    path: Visits
    is_on_a_predicted_path: bool

    @property
    def may_arrive(self) -> bool:
        return any(path.arrives for path in self.paths)

    @property
    def agrees_on_arrival(self) -> bool:
        """A probe takes one of the equal paths. If only some of them lose it, either outcome is right."""
        return self.may_arrive if self.arrives else self.cause is not None

    @property
    def has_a_path_to_compare(self) -> bool:
        return self.arrives and self.may_arrive

    @property
    def agrees_on_path(self) -> bool:
        return self.is_on_a_predicted_path or not self.has_a_path_to_compare

    @property
    def agrees(self) -> bool:
        return self.agrees_on_arrival and self.agrees_on_path

    @property
    def disagreement(self) -> str:
        if not self.agrees_on_arrival:
            predicted, found = ("be cut off", "it arrives") if self.arrives else ("arrive", "it is cut off")
            return f"{self.flow} was predicted to {predicted}, but {found}"
        others = " or an equal path" if self.paths[1:] else ""
        predicted = _way(self.paths[0].visits) + others
        return f"{self.flow} was predicted to take {predicted}, but takes {_way(self.path)}"


def _way(visits: Visits) -> str:
    return " ".join(f"({link}) {node}" if link else node for node, link in visits)


@dataclass(frozen=True, slots=True)
class LoadAgreement:
    """In Mbit/s, at the demands' own rates."""

    sender: Interface
    predicted: float
    measured: float
    error: float  # how far chance alone may take the measurement

    @property
    def is_exact(self) -> bool:
        """Whether enough packets were to cross the link for a deviation of TOLERANCE to mean something."""
        return self.error <= TOLERANCE * self.predicted

    @property
    def allowed(self) -> float:
        return max(TOLERANCE * self.predicted, self.error)

    @property
    def deviation(self) -> float | None:
        """As a share of the predicted load."""
        return self.measured / self.predicted - 1 if self.predicted else None

    @property
    def agrees(self) -> bool:
        return abs(self.measured - self.predicted) <= self.allowed

    @property
    def disagreement(self) -> str:
        return (
            f"{self.sender.link} from {self.sender.node} was predicted to carry {self.predicted:,.5g} Mbit/s,"
            f" but carries {self.measured:,.5g}"
        )


@dataclass(frozen=True, slots=True)
class LoadTest:
    """The demands, sent through the lab."""

    loads: Sequence[LoadAgreement]  # of every interface of the nodes that have power
    factor: float  # the rates that were sent, over the demands' own
    packets: int
    seconds: float


@dataclass(frozen=True, slots=True)
class Agreement:
    flows: Sequence[FlowAgreement]
    load_test: LoadTest | None = None
    is_binding: bool = True  # if not, the prediction is a guess from the cables, and fails no step
    notes: Sequence[str] = ()

    @property
    def predicted_cut_off(self) -> tuple[int, int]:
        """The fewest and the most. They differ by the flows that only some of their equal paths lose."""
        flows = [each for each in self.flows if each.cause and not each.node_down]
        return sum(not each.may_arrive for each in flows), len(flows)

    @property
    def cut_off(self) -> int:
        return sum(not each.arrives and not each.node_down for each in self.flows)

    @property
    def paths(self) -> list[FlowAgreement]:
        return [each for each in self.flows if each.has_a_path_to_compare]

    @property
    def loads(self) -> list[LoadAgreement]:
        """Of the interfaces that should carry something or do, the highest first."""
        loads = self.load_test.loads if self.load_test else ()
        used = (each for each in loads if each.predicted or not each.agrees)
        return sorted(used, key=lambda each: -max(each.predicted, each.measured))

    @property
    def largest_deviation(self) -> float | None:
        """Among the loads that could be measured exactly."""
        return max((abs(each.deviation or 0) for each in self.loads if each.is_exact), default=None)

    @property
    def disagreements(self) -> list[str]:
        """A sentence for each of the first few of each kind."""
        kinds: dict[str, Sequence[FlowAgreement | LoadAgreement]] = {
            "flows arrive or are cut off against the prediction": [
                each for each in self.flows if not each.agrees_on_arrival
            ],
            "paths differ from the prediction": [each for each in self.flows if not each.agrees_on_path],
            "loads differ from the prediction": [each for each in self.loads if not each.agrees],
        }
        lines = []
        for what, found in kinds.items():
            lines += [each.disagreement for each in found[:_MOST_NAMED]]
            lines += [f"in all, {len(found)} {what}"] if found[_MOST_NAMED:] else []
        return lines

    @property
    def agrees(self) -> bool:
        return not self.disagreements

    @property
    def failures(self) -> list[str]:
        return self.disagreements if self.is_binding else []
