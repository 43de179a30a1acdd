"""Tables that packets from the network fill, and that therefore must not grow without limit."""

from collections.abc import Iterable
from typing import TypeVar

from router_agent.core.addresses import Prefix

K = TypeVar("K")
V = TypeVar("V")


def remember(table: dict[K, V], key: K, value: V, limit: int) -> None:
    """Set a key. A full table forgets the key that was set longest ago."""
    table.pop(key, None)
    if len(table) >= limit:
        del table[next(iter(table))]
    table[key] = value


class Backlog(dict[Prefix, object]):
    """Prefixes that need work. The newest come first, so a fresh change does not wait for a whole table."""

    def add(self, prefixes: Iterable[Prefix]) -> None:
        self.update(prefixes if isinstance(prefixes, dict) else dict.fromkeys(prefixes))

    def take(self, most: int) -> list[Prefix]:
        taken = [self.popitem()[0] for _ in range(min(most, len(self)))]
        if not self:
            self.clear()  # frees the room that a whole table took
        return taken
