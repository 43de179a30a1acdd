"""The routes that a neighbour sent us, and those that we sent it (RFC 4271 §3.2).

Each table has a backlog of the prefixes that need work. A prefix is in it once however often it changes, so
no neighbour can make a backlog longer than the table.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import inf

from router_agent.core.addresses import Family, Prefix
from router_agent.core.bounded import Backlog
from router_agent.protocols.bgp import as_path, attributes, update
from router_agent.protocols.bgp.attributes import Attributes
from router_agent.protocols.bgp.decision import Path
from router_agent.protocols.bgp.loc_rib import LocRib
from router_agent.protocols.bgp.policy import ExportPolicy, ImportPolicy
from router_agent.protocols.bgp.speaker import Speaker
from router_agent.protocols.token_bucket import TokenBucket

_BURST, _GAP = 10, 0.1  # batches of changes that go out at once, and the seconds between further ones
_OUR_DEFAULT = Path(Attributes(), None)


class AdjRibIn:
    def __init__(self) -> None:
        self.routes: dict[Prefix, Attributes] = {}  # before any policy
        self.backlog = Backlog()
        self._policy: ImportPolicy | None = None

    def set_policy(self, policy: ImportPolicy) -> None:
        self._policy = policy
        self.backlog.add(self.routes)

    def apply(self, received: update.Update, own_as: int) -> None:
        """A path through our AS is a loop (§9.1.2). It is not kept: some routers echo every route."""
        if received.withdrawn:
            self._withdraw(received.withdrawn)
        for shared, prefixes in received.announced:
            if as_path.holds(shared.as_path, own_as):
                self._withdraw(prefixes)
            else:
                routes = dict.fromkeys(prefixes, shared)
                self.routes.update(routes)
                self.backlog.update(routes)

    def _withdraw(self, prefixes: Iterable[Prefix]) -> None:
        self.backlog.add([prefix for prefix in prefixes if self.routes.pop(prefix, None)])

    def clear(self) -> None:
        self.backlog.add(self.routes)
        self.routes = {}

    def imported(self, prefix: Prefix) -> Path | str | None:
        """The route after policy, or why it is rejected. None if the neighbour has none."""
        found = self.routes.get(prefix)
        return self._policy.apply(prefix, found) if found and self._policy else None

    def accepted(self, prefixes: Iterable[Prefix]) -> Iterator[Path | None]:
        assert self._policy
        return self._policy.accepted(prefixes, self.routes)


class AdjRibOut:
    def __init__(
        self,
        speaker: Speaker,
        loc_rib: LocRib,
        policy: ExportPolicy,
        as_width: int,
        families: tuple[Family, ...],
    ) -> None:
        self._speaker = speaker
        self._loc_rib, self._policy, self._as_width = loc_rib, policy, as_width
        self._families = families
        self.routes: dict[Prefix, bytes] = {}  # with their attributes as they were sent
        self.backlog = Backlog()
        self._pace = TokenBucket(_BURST, _GAP)
        self._owes_end_of_rib = True
        self._owes_refresh = False
        self._repeats = Backlog()  # to send though they have not changed

    @property
    def deadline(self) -> float:
        owes_end = self._owes_end_of_rib and self._loc_rib.is_settled
        return self._pace.free_at if self.backlog or self._repeats or self._owes_refresh or owes_end else inf

    def set_policy(self, policy: ExportPolicy) -> None:
        self._policy = policy
        self.backlog.add(self._loc_rib.chosen)
        self.backlog.add([family.default_route for family in self._families])

    def refresh(self) -> None:
        """The neighbour asks for all routes again (RFC 2918)."""
        self._owes_refresh = True

    def take(self, most: int, now: float) -> list[bytes]:
        """The UPDATEs for some of the backlog (§9.2). A batch counts against the pace when it is done."""
        if self.deadline > now:
            return []
        if self._owes_refresh and not self._repeats:
            self._owes_refresh = False
            self._repeats.add(self.routes)
        if self.backlog:
            messages = _messages(self._changes(self.backlog.take(most)))
        else:
            routes = self.routes
            messages = _messages((each, routes[each]) for each in self._repeats.take(most) if each in routes)
        if not self.backlog and not self._repeats:
            if self._owes_end_of_rib and self._loc_rib.is_settled:
                self._owes_end_of_rib = False
                messages += map(update.withdrawal, self._families)
            if messages:
                # Two neighbours at one pace could give way to each other for ever (RFC 4271 §10).
                self._pace.allows(now, weight=1 / self._speaker.jittered(1))
        return messages

    def _changes(self, prefixes: list[Prefix]) -> list[tuple[Prefix, bytes | None]]:
        changes = []
        if self._families != self._loc_rib.families:
            prefixes = [prefix for prefix in prefixes if prefix.family in self._families]
        originates_default = self._policy.neighbor.default_originate
        for prefix in prefixes:
            is_ours = originates_default and prefix.length == 0
            path = _OUR_DEFAULT if is_ours else self._loc_rib.advertised(prefix)
            exported = self._policy.apply(prefix, path) if path else None
            encoded = _encoded(exported, self._as_width) if exported else None
            if encoded != self.routes.get(prefix):
                changes.append((prefix, encoded))
                if encoded:
                    self.routes[prefix] = encoded
                else:
                    del self.routes[prefix]
        return changes


@lru_cache(maxsize=1024)
def _encoded(exported: Attributes, as_width: int) -> bytes | None:
    """None if they fit no message: such a route is not advertised (§9.2)."""
    encoded = attributes.encode(exported, as_width)
    return encoded if update.fits(encoded) else None


def _messages(changes: Iterable[tuple[Prefix, bytes | None]]) -> list[bytes]:
    """Prefixes with equal attributes share messages. Withdrawals come last: what replaces them is there."""
    groups: defaultdict[bytes | None, list[Prefix]] = defaultdict(list)
    for prefix, encoded in changes:
        groups[encoded].append(prefix)
    announced = (each for key, group in groups.items() if key for each in update.announcements(key, group))
    return [*announced, *update.withdrawals(groups.get(None, ()))]
