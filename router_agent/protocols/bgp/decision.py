"""The decision process (RFC 4271 §9.1.2.2, RFC 4456 §9): each step removes paths, until one is left."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from router_agent.core.addresses import Address, RouterId, dotted
from router_agent.protocols.bgp.attributes import Attributes, Origin
from router_agent.protocols.bgp.next_hops import Way


class Sender(NamedTuple):
    """The neighbour that a path came from."""

    address: Address
    router_id: RouterId
    is_internal: bool
    is_client: bool


class Path(NamedTuple):
    attributes: Attributes
    sender: Sender | None  # None: this router originates it


class Candidate(NamedTuple):
    """A learned path whose next hop can be reached."""

    attributes: Attributes
    sender: Sender
    way: Way

    @property
    def neighbor_as(self) -> int | None:
        """The AS that it entered ours from."""
        path = self.attributes.as_path
        return path[0] if path and isinstance(path[0], int) else None


class Step(NamedTuple):
    name: str
    value: Callable[[Candidate], int]  # the lowest stays
    show: Callable[[int], str] = str
    group: Callable[[Candidate], object] = lambda _: None  # a path competes only within its group

    def survivors(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        lowest: dict[object, int] = {}
        rated = [(self.group(each), self.value(each), each) for each in candidates]
        for group, value, _ in rated:
            lowest[group] = min(value, lowest.get(group, value))
        return [each for group, value, each in rated if value == lowest[group]]


PREFERENCES = (
    Step("the highest local preference", lambda c: -(c.attributes.local_pref or 0), lambda n: str(-n)),
    Step("the shortest AS path", lambda c: len(c.attributes.as_path)),
    Step("the lowest origin", lambda c: c.attributes.origin, lambda n: Origin(n).name),
    Step("the lowest MED from one AS", lambda c: c.attributes.med or 0, group=lambda c: c.neighbor_as),
    Step("eBGP over iBGP", lambda c: c.sender.is_internal, lambda n: "iBGP" if n else "eBGP"),
    Step("the lowest IGP metric to the next hop", lambda c: c.way.metric),
)
TIE_BREAKS = (
    Step("the lowest router id", lambda c: c.attributes.originator_id or c.sender.router_id, dotted),
    Step("the shortest cluster list", lambda c: len(c.attributes.cluster_list)),
    Step("the lowest neighbour address", lambda c: c.sender.address, lambda n: str(Address(n))),
)


class Decision(NamedTuple):
    best: Candidate
    in_use: list[Candidate]  # the best, and those that share its traffic
    backup: Candidate | None  # the best of those with another next hop


def decide(candidates: Sequence[Candidate], multipath: int) -> Decision:
    """Paths share the traffic if they come from one AS and only a tie-break separates them."""
    if len(candidates) == 1:
        return Decision(candidates[0], [candidates[0]], None)
    equals = _narrowed(candidates, PREFERENCES)
    best = _narrowed(equals, TIE_BREAKS)[0]
    in_use = [best]
    equals = [each for each in equals if each.neighbor_as == best.neighbor_as]
    while len(in_use) < multipath and (others := _apart(equals, in_use)):
        in_use.append(_narrowed(others, TIE_BREAKS)[0])
    others = _apart(candidates, in_use)
    return Decision(best, in_use, _narrowed(others, PREFERENCES + TIE_BREAKS)[0] if others else None)


def defeats(candidates: Sequence[Candidate]) -> Iterator[tuple[Candidate, str]]:
    """Each path but the best, with the step that removed it and both values. The runner-up comes last."""
    for step in PREFERENCES + TIE_BREAKS:
        left = step.survivors(candidates)
        for loser in (each for each in candidates if each not in left):
            winner = next(each for each in left if step.group(each) == step.group(loser))
            yield loser, f"{step.name}: {step.show(step.value(winner))} beats {step.show(step.value(loser))}"
        candidates = left


def _narrowed(candidates: Sequence[Candidate], steps: Sequence[Step]) -> Sequence[Candidate]:
    for step in steps:
        if len(candidates) == 1:
            break
        candidates = step.survivors(candidates)
    return candidates


def _apart(candidates: Sequence[Candidate], taken: Sequence[Candidate]) -> list[Candidate]:
    hops = {each.way.hop for each in taken}
    return [each for each in candidates if each.way.hop not in hops]
