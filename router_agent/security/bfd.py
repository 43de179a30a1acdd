"""The BFD engine behind its security layer."""

from collections.abc import Callable
from random import Random

from router_agent.core.engine import Datagram, Output, Peer
from router_agent.core.settings import Config
from router_agent.protocols.bfd import BfdEngine
from router_agent.security.layer import SecurityLayer


class SecuredBfd:
    def __init__(
        self,
        config: Config,
        random: Random,
        random_bytes: Callable[[int], bytes],
        is_host_busy: Callable[[], bool] = lambda: False,
    ) -> None:
        self.engine = BfdEngine(config.bfd, random, is_host_busy)
        self.security = SecurityLayer(config.security, "bfd", random_bytes)
        self._is_clear = not self.security.overhead
        self.tick, self.deadline = self.engine.tick, self.engine.deadline

    def configure(self, config: Config) -> None:
        self.engine.configure(config.bfd)
        self.security.configure(config.security)
        self._is_clear = not self.security.overhead

    def receive(self, datagram: Datagram, now: float) -> None:
        if self._is_clear and self.engine.receive_repeat(datagram, now):
            return
        # Others are neighbours that the routing protocol has yet to meet; they need no handshake.
        if self.engine.expects(Peer(datagram.interface, datagram.source)):
            for opened in self.security.open(datagram, now):
                self.engine.receive(opened, now)

    def outputs(self) -> list[Output]:
        outputs = self.engine.outputs()
        if not self._is_clear:
            outputs = [self.security.seal(each) if isinstance(each, Datagram) else each for each in outputs]
        return [*self.security.outputs(), *outputs]
