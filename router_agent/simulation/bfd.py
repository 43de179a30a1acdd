"""A node's BFD engine behind its security layer. On Linux the two have a thread of their own."""

from __future__ import annotations

from random import Random

from router_agent.core.engine import Datagram, Output, Peer
from router_agent.core.settings import Config
from router_agent.protocols.bfd import BfdEngine
from router_agent.security import SecurityLayer


class SecuredBfd:
    def __init__(self, config: Config, random: Random) -> None:
        self.engine = BfdEngine(config.bfd, random)
        self._security = SecurityLayer(config.security, "bfd", random.randbytes)
        self.tick, self.deadline = self.engine.tick, self.engine.deadline

    def configure(self, config: Config) -> None:
        self.engine.configure(config.bfd)
        self._security.configure(config.security)

    def receive(self, datagram: Datagram, now: float) -> None:
        if self.engine.expects(Peer(datagram.interface, datagram.source)):
            for opened in self._security.open(datagram, now):
                self.engine.receive(opened, now)

    def outputs(self) -> list[Output]:
        seal, plain = self._security.seal, self.engine.outputs()
        return [*self._security.outputs(), *(seal(o) if isinstance(o, Datagram) else o for o in plain)]
