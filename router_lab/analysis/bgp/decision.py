"""The best of a router's paths (RFC 4271 §9.1.2.2), and those that share its traffic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from router_lab.analysis.bgp.policy import Path
from router_lab.analysis.bgp.sessions import Peering
from router_lab.analysis.routes import Hop
from router_lab.topology import Daemon


class Way(NamedTuple):
    """How a next hop is reached."""

    metric: int
    hops: frozenset[Hop]


class Usable(NamedTuple):
    """A path that policy accepts, and whose next hop is reached."""

    path: Path
    peering: Peering
    way: Way

    def fits(self, seen: frozenset[Hop]) -> bool:
        """With multipath there are more hops to be seen, and a daemon may leave out equal ones."""
        return self.way.hops <= seen or frozenset() < seen <= self.way.hops


def best_of(paths: Sequence[Usable]) -> Usable:
    return min(_equals(paths), key=_tie_break) if paths[1:] else paths[0]


def in_use(paths: Sequence[Usable], most: int, daemon: Daemon, seen: frozenset[Hop] | None) -> list[Usable]:
    """The best path, and up to `most` in all. Of more equal ones any will do, so those `seen` come first."""
    taken = [best_of(paths)]
    others = [each for each in _equals(paths) if _may_share(daemon, each, taken[0])] if most > 1 else []

    def rank(each: Usable) -> tuple[object, ...]:
        if seen is None:
            return _tie_break(each)
        adds_nothing = not each.way.hops.difference(*(other.way.hops for other in taken))
        return not each.way.hops <= seen, adds_nothing, _tie_break(each)

    while len(taken) < most and (others := apart(others, taken)):
        taken.append(min(others, key=rank))
    return taken


def apart(paths: Sequence[Usable], taken: Sequence[Usable]) -> list[Usable]:
    """Those with another next hop."""
    return [each for each in paths if all(each.path.next_hop != other.path.next_hop for other in taken)]


def _equals(paths: Sequence[Usable]) -> Sequence[Usable]:
    """Those that only a tie-break separates. A MED counts only against paths from the same AS."""
    left = _lowest(paths, lambda e: (-e.path.local_pref, len(e.path.as_path), e.path.is_incomplete))
    meds = sorted(((each.path.med or 0, each.path.neighbor_as) for each in left), reverse=True)
    lowest = {neighbor: med for med, neighbor in meds}
    left = [each for each in left if (each.path.med or 0) == lowest[each.path.neighbor_as]]
    return _lowest(left, lambda each: (each.peering.is_internal, each.way.metric))


def _lowest(paths: Sequence[Usable], key: Callable[[Usable], tuple[int, ...]]) -> list[Usable]:
    least = min(map(key, paths))
    return [each for each in paths if key(each) == least]


def _tie_break(each: Usable) -> tuple[int, ...]:
    """RFC 4456 §9."""
    path, peering, _ = each
    address = peering.session.remote.address
    return path.originator or peering.sender_id, len(path.clusters), address.version, int(address)


def _may_share(daemon: Daemon, other: Usable, best: Usable) -> bool:
    """The standard has no multipath, and each daemon has its own rule."""
    if daemon is Daemon.FRR and best.peering.is_internal:
        return other.path.as_path == best.path.as_path
    return daemon is Daemon.BIRD or other.path.neighbor_as == best.path.neighbor_as
