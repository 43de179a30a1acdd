"""A set of subnets that tells quickly whether a prefix lies within any of them."""

from collections.abc import Iterable

from router_agent.core.addresses import Prefix, mask_of


class Subnets:
    def __init__(self, prefixes: Iterable[Prefix]) -> None:
        self._prefixes = frozenset(prefixes)
        self._masks = [(length, mask_of(length)) for length in {prefix.length for prefix in self._prefixes}]

    def __contains__(self, prefix: Prefix) -> bool:
        network, length = prefix
        for each, mask in self._masks:  # noqa: SIM110 (it runs for every route heard, and `any` is far slower)
            if each <= length and (network & mask, each) in self._prefixes:
                return True
        return False
