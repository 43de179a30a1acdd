"""The live stream of packets and events.

The router is tapped only while somebody listens. The tap just queues what it sees: each listener has it
put into words in its own turn, and one that falls behind loses events rather than hold up routing.
"""

from __future__ import annotations

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from router_agent.core.bounded import remember
from router_agent.core.engine import Datagram, Link, NextHop, Notice, RouteChanges
from router_agent.core.router import Heard, Observed, Router
from router_agent.protocols.registry import views_of

if TYPE_CHECKING:
    from router_agent.messaging.relay import Message

_INBOX = 1000
_BACKLOG = 2000
_MOST_TOPICS = 4096
_MOST_ROUTES = 50  # of one calculation
_KIND_OF = {Heard: "packet", Datagram: "packet", RouteChanges: "route", Link: "link", Notice: "log"}

Event = dict[str, Any]
_Claims = dict[tuple[object, ...], object]  # the latest claims, by sender and subject


class Feed:
    def __init__(self, router: Callable[[], Router]) -> None:
        self._router = router  # the control socket is opened before there is one
        self.subscriptions: list[Subscription] = []
        self.inbox: deque[Event] = deque(maxlen=_INBOX)

    def message_arrived(self, message: Message) -> None:
        row = {"from": message.path[0], "text": message.text, "path": message.path, "time": time.time()}
        self.inbox.append(row)
        self._publish("message", row)

    def words(self, seen: Observed | Event, claims: _Claims) -> Iterator[Event]:
        match seen:
            case Heard(datagram):
                yield self._packet("in", datagram, claims)
            case Datagram():
                yield self._packet("out", seen, claims)
            case RouteChanges():
                yield from _routes(seen)
            case Link():
                state = f"up, cost {seen.cost}" if seen.up else "down"
                yield {"interface": seen.name, "up": seen.up, "text": f"{seen.name} is {state}"}
            case Notice():
                yield {"level": logging.getLevelName(seen.level).lower(), "text": seen.text}
            case _:
                yield seen

    def _packet(self, direction: str, datagram: Datagram, claims: _Claims) -> Event:
        """A packet is periodic if it says only what this listener has seen its sender say."""
        summary = views_of(self._router())[datagram.protocol].summary(datagram.payload)
        is_repeat = bool(summary.claims)
        for subject, claim in summary.claims:
            topic = datagram.interface, datagram.source, subject
            is_repeat &= claims.get(topic) == claim
            remember(claims, topic, claim, _MOST_TOPICS)
        source, destination = str(datagram.source), str(datagram.destination)
        peer = f"from {source}" if direction == "in" else f"to {destination}"
        return {
            "direction": direction,
            "interface": datagram.interface,
            "source": source,
            "destination": destination,
            "type": summary.type,
            "periodic": is_repeat,
            "text": f"{datagram.interface} {summary.type} {peer}: {summary.details}",
        }

    def set_tap(self) -> None:
        wanted = any(each.kinds - {"message"} for each in self.subscriptions)
        self._router().tap = self._observe if wanted else None

    def _observe(self, seen: Observed) -> None:
        self._publish(next(kind for each, kind in _KIND_OF.items() if isinstance(seen, each)), seen)

    def _publish(self, kind: str, seen: Observed | Event) -> None:
        for subscription in self.subscriptions:
            if kind in subscription.kinds:
                subscription.put(kind, seen)


class Subscription:
    """It collects events while it is entered."""

    def __init__(self, feed: Feed, kinds: frozenset[str]) -> None:
        self._feed, self.kinds = feed, kinds
        self._queue: deque[tuple[float, str, Observed | Event]] = deque()
        self._lost = 0
        self._claims: _Claims = {}
        self._arrived = asyncio.Event()

    def __enter__(self) -> None:
        self._feed.subscriptions.append(self)
        self._feed.set_tap()

    def __exit__(self, *_: object) -> None:
        self._feed.subscriptions.remove(self)
        self._feed.set_tap()

    def put(self, kind: str, seen: Observed | Event) -> None:
        if len(self._queue) >= _BACKLOG:
            self._queue.popleft()
            self._lost += 1
        self._queue.append((time.time(), kind, seen))
        self._arrived.set()

    async def wait(self) -> None:
        while not self._queue:
            self._arrived.clear()
            await self._arrived.wait()

    def take(self, most: int) -> Iterator[Event]:
        if lost := self._lost:
            self._lost = 0
            text = f"{lost} events were left out: this client reads too slowly"
            yield {"time": self._queue[0][0], "kind": "log", "level": "warning", "text": text}
        for _ in range(min(most, len(self._queue))):
            when, kind, seen = self._queue.popleft()
            for event in self._feed.words(seen, self._claims):
                yield {"time": when, "kind": kind, **event}


def _way(hop: NextHop) -> str:
    return f"tunnel to {hop.encapsulation.remote}" if hop.encapsulation else str(hop.gateway or hop.interface)


def _routes(changes: RouteChanges) -> Iterator[Event]:
    if len(changes.updated) + len(changes.withdrawn) > _MOST_ROUTES:
        yield {"text": f"{len(changes.updated)} routes changed, {len(changes.withdrawn)} withdrawn"}
        return
    for prefix in changes.withdrawn:
        yield {"destination": str(prefix), "text": f"{prefix} withdrawn"}
    for route in changes.updated:
        hops = " and ".join(map(_way, route.next_hops))
        backup = f", backup {_way(route.backup)}" if route.backup else ""
        text = f"{route.prefix} {f'via {hops}' if hops else route.source}, metric {route.metric}{backup}"
        yield {"destination": str(route.prefix), "text": text}
