"""The agent's prefixes against plain integers and `ipaddress`: `python -m benchmarks.addresses`.

Each figure is the least CPU time of several rounds over 10,000 prefixes, in nanoseconds a prefix.
"""

from __future__ import annotations

import time
import timeit
from collections.abc import Callable
from ipaddress import IPv4Network
from random import Random
from typing import Any, NamedTuple

from router_agent.core.addresses import Address, Prefix

PREFIXES = 10_000
ROUNDS = 15


class IntegerPrefix(NamedTuple):
    network: int
    length: int


DECODERS: dict[str, Callable[[bytes], Any]] = {
    "int": lambda packed: IntegerPrefix(int.from_bytes(packed), 24),
    "Prefix": lambda packed: Prefix(Address.from_bytes(packed), 24),
    "ipaddress": lambda packed: IPv4Network((packed, 24)),
}


def nanoseconds(action: Callable[[], object]) -> float:
    return min(timeit.repeat(action, timer=time.process_time, repeat=ROUNDS, number=1)) / PREFIXES * 1e9


def measure(decode: Callable[[bytes], Any], packed: list[bytes]) -> list[float]:
    table, equal_copies = dict.fromkeys(map(decode, packed)), list(map(decode, packed))
    return [
        nanoseconds(lambda: list(map(decode, packed))),
        nanoseconds(lambda: list(map(table.get, equal_copies))),
        nanoseconds(lambda: sorted(table)),
    ]


def main() -> None:
    packed = [(number << 8).to_bytes(4) for number in Random(1).sample(range(1 << 24), PREFIXES)]
    print(f"{'':10}{'decode':>9}{'look up':>9}{'sort':>9}")
    for name, decode in DECODERS.items():
        print(f"{name:10}" + "".join(f"{figure:9.0f}" for figure in measure(decode, packed)))


if __name__ == "__main__":
    main()
