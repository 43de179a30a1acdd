"""The one kind of message: `{1,R2,10.1.0.2/24,10,1750000000000}`, in ASCII, alone in its datagram."""

from __future__ import annotations

import re
from typing import NamedTuple, TypeAlias

from router_agent.config.settings import GOSSIP_NAME
from router_agent.ipv4 import DEFAULT_ROUTE, InterfaceAddress, parse_address
from router_agent.redistribution import is_routable
from router_agent.refusals import RefusedError

GROUP = parse_address("239.0.0.1")

WITHDRAWN = 65535
"""The format cannot delete, so this cost means "gone". To a router that knows no better it is very far."""

_FORMAT = re.compile(rf"\{{1,({GOSSIP_NAME}),([0-9./]{{9,18}}),([0-9]{{1,10}}),([0-9]{{1,19}})\}}")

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
        """Whether the router has this address. A subnet's own address only offers a way there."""
        return self.address.length == 31 or self.address.address != self.address.prefix.network

    def encode(self) -> bytes:
        return f"{{1,{self.name},{self.address},{self.cost},{self.stamp}}}".encode()

    @classmethod
    def decode(cls, data: bytes) -> Record:
        """Raises `RefusedError`."""
        try:
            match = _FORMAT.fullmatch(data.decode("ascii"))
            record = match and cls(match[1], InterfaceAddress.parse(match[2]), int(match[3]), int(match[4]))
        except ValueError:
            record = None
        if not record:
            raise RefusedError("malformed", f"{data[:60]!r} is not {{1,NAME,ADDRESS/LENGTH,COST,TIME}}")
        if record.address != InterfaceAddress(*DEFAULT_ROUTE) and not is_routable(record.address.prefix):
            raise RefusedError("destination", f"{record.address} is not an address that routers forward to")
        return record
