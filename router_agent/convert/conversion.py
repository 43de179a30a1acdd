"""One file's conversion: what there is to tell of it, and the interfaces that its addresses stand for."""

import asyncio
import functools
import socket
from collections.abc import Sequence
from typing import TypeVar

from router_agent.config import ConfigError, Problem
from router_agent.config.problems import shorten
from router_agent.core.addresses import Address, InterfaceAddress
from router_agent.core.values import BadValue, Scalar

_Value = TypeVar("_Value")
_MOST_PROBLEMS = 50


class Conversion:
    def __init__(self, path: str, stated: Sequence[tuple[str, InterfaceAddress]]) -> None:
        """`stated` describes the router's interfaces. Without it, the router is this machine."""
        self.path, self._stated = path, stated
        self.notes: list[str] = []
        self._problems: list[Problem] = []

    def complain(self, line: int, message: str) -> None:
        self._problems.append(Problem((), f"{self.path}:{line}: {message}"))

    def raise_problems(self) -> None:
        if self._problems:
            raise ConfigError(self._problems[:_MOST_PROBLEMS])

    def read(self, line: int, what: str, kind: Scalar[_Value], text: str) -> _Value | None:
        try:
            return kind.read(text)
        except BadValue as expected:
            self.complain(line, f'{what} must be {expected}, not "{shorten(text)}"')
            return None

    def interface_with(self, line: int, address: Address) -> tuple[str, InterfaceAddress] | None:
        found = [(name, own) for name, own in self._interfaces if own.address == address]
        return self._only(line, found, f"has the address {address}")

    def interface_towards(self, line: int, address: Address) -> tuple[str, InterfaceAddress] | None:
        found = [(name, own) for name, own in self._interfaces if own.prefix.covers(address)]
        if any(own.address == address for _, own in found):
            self.complain(line, f"{address} is this router's own address, not a neighbour's")
            return None
        longest = max((own.length for _, own in found), default=0)
        found = [(name, own) for name, own in found if own.length == longest]
        return self._only(line, found, f"is on the subnet of {address}")

    def _only(
        self, line: int, found: list[tuple[str, InterfaceAddress]], fact: str
    ) -> tuple[str, InterfaceAddress] | None:
        names = sorted({name for name, _ in found})
        if len(names) == 1:
            return found[0]
        advice = "name the router's interfaces with --interface NAME=ADDRESS/LENGTH"
        if names:
            self.complain(line, f"each of {' and '.join(names)} {fact}; {advice}, and leave one out")
        elif self._stated:
            self.complain(line, f"no --interface {fact}")
        else:
            self.complain(line, f"no interface of this machine {fact}. Convert on the router, or {advice}")
        return None

    @functools.cached_property
    def _interfaces(self) -> Sequence[tuple[str, InterfaceAddress]]:
        if self._stated:
            return self._stated
        from router_agent.linux import netlink

        found = asyncio.run(netlink.dump_addresses()).items
        return [(socket.if_indextoname(own.ifindex), own.address) for own in found]
