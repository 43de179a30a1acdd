"""Why an engine turns a packet away."""

from collections.abc import Iterable
from typing import Self

from router_agent.core.addresses import InterfaceAddress


class RefusedError(Exception):
    """A packet is dropped. `reason` names its counter."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


class MalformedError(RefusedError):
    """A peer's bytes are not what the format allows."""

    def __init__(self, text: str) -> None:
        super().__init__("malformed", text)


class DisagreementError(RefusedError):
    """A packet is dropped because its sender is set up in a way that rules out an adjacency."""

    @classmethod
    def over(cls, setting: str, here: object, there: object) -> Self:
        return cls(setting.lower().replace(" ", "_"), f"{setting} differs: {here} here, {there} there")


class OtherSubnetError(DisagreementError):
    """A packet comes from outside the interface's subnets.

    That need be no mistake. A neighbour speaks in each of its subnets, and its packet in one that we share
    may be the next to arrive. So a sender is complained of only if it is still no neighbour after `GRACE`.
    """

    GRACE = 0.5  # seconds

    def __init__(self, ours: Iterable[InterfaceAddress], there: str) -> None:
        here = " and ".join(str(own.prefix) for own in ours)
        super().__init__("subnet", f"subnet differs: {here} here, {there} there")
