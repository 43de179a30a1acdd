"""What the commands may ask of the process that they act on. Only the type checker loads this."""

from typing import Protocol

from router_agent.core.addresses import Address
from router_agent.core.router import Router
from router_agent.core.settings import Config
from router_agent.messaging.messenger import Outcome
from router_agent.protocols.bfd import SessionStatus


class Messages(Protocol):
    """Talks to other routers."""

    async def send_text(self, target: str, text: str) -> Outcome: ...

    async def ask_neighbors(self, target: str) -> Outcome: ...


class Adapter(Protocol):
    """What drives the router."""

    router: Router
    config: Config  # as it was given

    @property
    def messages(self) -> Messages: ...

    def configure(self, config: Config) -> None: ...

    async def stop(self) -> None: ...

    async def catch_up(self) -> None: ...

    def reset_session(self, neighbor: Address) -> bool:
        """False if there is no such neighbour."""

    def counters(self) -> dict[str, dict[str, int]]: ...

    def bfd_sessions(self) -> list[SessionStatus] | None:
        """None if BFD is off."""

    def tunnel_problem(self) -> str | None:
        """Why there are no tunnels although the settings ask for them."""


class Agent(Protocol):
    """The process that the commands act on."""

    @property
    def adapter(self) -> Adapter: ...

    def start(self) -> None: ...

    def reload(self) -> None: ...
