"""The one kind of message: `{1,R2,10.1.0.2/24,10,1750000000000}`, in ASCII, alone in its datagram."""

import re
from functools import lru_cache
from typing import NamedTuple, Self, TypeAlias

from router_agent.core.addresses import DEFAULT_ROUTE, Address, InterfaceAddress, Prefix
from router_agent.core.redistribution import TAG_BASE, is_routable, protocols_left
from router_agent.core.settings import GOSSIP_NAME
from router_agent.protocols.refusals import MalformedError, RefusedError

GROUP = Address.parse("239.0.0.1")

WITHDRAWN = 65535
"""The format cannot delete, so this cost means "gone". To a router that knows no better it is very far."""

LINK = 65536
"""Routers with no subnet in common each name the other's address, as a /32 with this added to the cost."""

_TAGGED = 2 * LINK  # the cost of a redistributed route has this many times the bits of its tag added
_DEFAULT = InterfaceAddress(*DEFAULT_ROUTE)
_LINK_LOCAL = Prefix.parse("169.254.0.0/16")
_FORMAT = re.compile(rf"\{{1,({GOSSIP_NAME}),([0-9./]{{9,18}}),([0-9]{{1,10}}),([0-9]{{1,19}})\}}")
_REMEMBERED = 2048  # records; each is heard from every neighbour, and passed on to every neighbour

Key: TypeAlias = tuple[str, InterfaceAddress]


class Record(NamedTuple):
    name: str
    address: InterfaceAddress
    cost: int
    stamp: int  # the origin's clock, in milliseconds since 1970

    @property
    def key(self) -> Key:
        return self.name, self.address

    @property
    def is_live(self) -> bool:
        return self.cost != WITHDRAWN

    @property
    def is_attachment(self) -> bool:
        """Whether it makes the router adjacent to the others in the subnet."""
        return attaches(self.address)

    @property
    def is_own_address(self) -> bool:
        """Whether the router has this address, and does not merely offer a way to it."""
        return self.is_attachment or (self.address.length == 32 and self.cost == 0)

    @property
    def is_link(self) -> bool:
        return self.address.length == 32 and LINK < self.cost < _TAGGED

    @property
    def interface_cost(self) -> int:
        return self.cost - LINK if self.is_link else self.cost - protocols_left(self.tag) * _TAGGED

    @property
    def tag(self) -> int:
        left = self.cost // _TAGGED
        return TAG_BASE + left if 0 < left == protocols_left(TAG_BASE + left) else 0

    @lru_cache(maxsize=_REMEMBERED)  # noqa: B019 (a record is a value, so the cache keeps nothing else alive)
    def encode(self) -> bytes:
        return f"{{1,{self.name},{self.address},{self.cost},{self.stamp}}}".encode()

    @classmethod
    @lru_cache(maxsize=_REMEMBERED)
    def decode(cls, data: bytes) -> Self:
        """Raises `RefusedError`."""
        try:
            match = _FORMAT.fullmatch(data.decode("ascii"))
            record = match and cls(match[1], InterfaceAddress.parse(match[2]), int(match[3]), int(match[4]))
        except ValueError:
            record = None
        if not record:
            raise MalformedError(f"{data[:60]!r} is not {{1,NAME,ADDRESS/LENGTH,COST,TIME}}")
        is_link_local = record.address.length == 32 and _LINK_LOCAL.covers(record.address.address)
        if not (is_routable(record.address.prefix) or record.address == _DEFAULT or is_link_local):
            raise RefusedError("destination", f"{record.address} is not an address that routers forward to")
        return record


def offer_cost(metric: int, tag: int) -> int:
    """Of a redistributed prefix. Only a tag that tells which protocols the route has left can be carried."""
    return min(metric, WITHDRAWN - 1) + protocols_left(tag) * _TAGGED


@lru_cache(maxsize=_REMEMBERED)
def attaches(address: InterfaceAddress) -> bool:
    """A subnet's own address only offers a way there. A link-local subnet is another one on each link."""
    is_host = address.length == 31 or address.address != address.prefix.network
    return is_host and not address.peer and is_routable(address.prefix)
