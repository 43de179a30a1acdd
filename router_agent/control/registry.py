"""What a command is given and what it answers. A new command is one more decorated function."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping
from importlib import import_module
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from router_agent.control.agent import Agent
    from router_agent.control.feed import Feed, Subscription
    from router_agent.core.router import Router


class Refusal(Exception):
    """The command was not carried out. The text tells the client why."""


class Request(NamedTuple):
    agent: Agent
    feed: Feed
    args: object

    @property
    def router(self) -> Router:
        return self.agent.adapter.router


class Reply(NamedTuple):
    message: str
    data: object = None  # an iterator stands for a list, and is made row by row while it is sent
    more: Mapping[str, object] = MappingProxyType({})  # further fields, beside `data`
    success: bool = True
    events: Subscription | None = None  # they follow the reply, one a line


Handler: TypeAlias = Callable[[Request], Awaitable[Reply]]
_COMMANDS: dict[str, tuple[Handler, str]] = {}
_MODULES = ("tables", "protection", "actions", "reasons", "mail", "bgp")  # with commands, most used first


def commands(until: str | None = None) -> Mapping[str, tuple[Handler, str]]:
    """All, with their descriptions, or at least the one that is named. Most agents are never asked most."""
    for module in _MODULES:
        if until not in _COMMANDS:
            import_module(f"{__package__}.{module}")
    return _COMMANDS


def command(description: str) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        _COMMANDS[handler.__name__] = handler, description
        return handler

    return register


def count(number: int, noun: str) -> str:
    return f"{number or 'No'} {noun}{'s' * (number != 1)}."
