"""The BFD engine behind its security layer."""

from collections.abc import Callable
from random import Random

from router_agent.core.engine import Datagram, Output, Peer
from router_agent.core.settings import Config
from router_agent.protocols.bfd import BfdEngine
from router_agent.security.layer import SecurityLayer


class SecuredBfd:
    def __init__(self, config: Config, random: Random, random_bytes: Callable[[int], bytes]) -> None:
        self.engine = BfdEngine(config.bfd, random)
        self.security = SecurityLayer(config.security, "bfd", random_bytes)
        self.tick, self.deadline = self.engine.tick, self.engine.deadline

    def configure(self, config: Config) -> None:
        self.engine.configure(config.bfd)
        self.security.configure(config.security)

    def receive(self, datagram: Datagram, now: float) -> None:
        # Others are neighbours that the routing protocol has yet to meet; they need no handshake.
        if self.engine.expects(Peer(datagram.interface, datagram.source)):
            for opened in self.security.open(datagram, now):
                self.engine.receive(opened, now)

    def outputs(self) -> list[Output]:
        seal, plain = self.security.seal, self.engine.outputs()
        return [*self.security.outputs(), *(seal(o) if isinstance(o, Datagram) else o for o in plain)]
