"""Puts a `Router` together from the packages that core/ does not import."""

from collections.abc import Callable

from router_agent.core.engine import RoutingEngine
from router_agent.core.instance import Instance
from router_agent.core.redistribution import Source
from router_agent.core.router import Router
from router_agent.core.settings import Config
from router_agent.protocols.registry import PROTOCOLS
from router_agent.security import SecurityLayer


def build_router(
    config: Config, entropy: Callable[[int], bytes], make_engine: Callable[[Config], RoutingEngine]
) -> Router:
    """A router with an engine for each of `config.shares`. `entropy` is `os.urandom` outside a simulation.

    `make_engine` is given one protocol's share of the settings. The usual one is `registry.build_engine`.
    """

    def instance(name: str, own: Config) -> Instance:
        entry = PROTOCOLS[own.protocol]
        source = Source(name, entry.distance, entry.tag_bit, entry.other_distances, own.families)
        security = SecurityLayer(own.security, name, entropy)
        return Instance(source, make_engine(own), security, entry.carries_names, own)

    return Router(config, [instance(name, config.only(*share)) for name, share in config.shares.items()])
