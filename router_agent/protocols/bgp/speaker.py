"""What all sessions share: the router's settings, its random numbers and its way out."""

from collections import Counter
from random import Random

from router_agent.core.addresses import RouterId
from router_agent.core.bgp_settings import BgpSettings
from router_agent.core.engine import Boot, Output
from router_agent.core.settings import Config
from router_agent.core.streams import StreamRequest

_COUNTERS = "messages_received messages_sent malformed_updates sessions_established connections_refused"


class Speaker:
    def __init__(self, config: Config, boot: Boot) -> None:
        self.config = config
        self.is_draining = False  # it is about to stop (RFC 8326)
        self.outputs: list[Output | StreamRequest] = []
        self.counters = Counter(dict.fromkeys(_COUNTERS.split(), 0))
        self._random = Random(boot.seed << 32 | config.router_id) if boot.jitter else None

    @property
    def settings(self) -> BgpSettings:
        assert self.config.bgp
        return self.config.bgp

    @property
    def cluster_id(self) -> RouterId:
        return self.settings.cluster_id or self.config.router_id

    def emit(self, output: Output | StreamRequest) -> None:
        self.outputs.append(output)

    def jittered(self, seconds: float) -> float:
        """RFC 4271 §10."""
        return seconds * self._random.uniform(0.75, 1) if self._random else seconds
