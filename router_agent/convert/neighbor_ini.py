"""INI with ROUTER_NAME, ROUTER_PORT and `NEIGHBOR_n = name address port cost`.

Such a router speaks to each neighbour by unicast, at that neighbour's cost: OSPF's point-to-multipoint.
configparser is not used, since it cannot tell the line of a value.
"""

import re
from collections.abc import Iterator

from router_agent.config import Config
from router_agent.config.problems import shorten
from router_agent.convert.conversion import Conversion
from router_agent.core import values
from router_agent.core.addresses import Address
from router_agent.core.settings import InterfaceSettings, NeighborSettings, NetworkType

_UP_TO_65535 = values.integer(1, 65535)


def read_neighbor_ini(conversion: Conversion, text: str) -> Config:
    name, own_port = "", None
    ports: set[int | None] = set()
    neighbors: dict[str, dict[Address, NeighborSettings]] = {}
    for line, key, value in _entries(conversion, text):
        if key == "ROUTER_NAME":
            name = conversion.read(line, key, values.text("a name", 255), value) or ""
        elif key == "ROUTER_PORT":
            own_port = conversion.read(line, key, _UP_TO_65535, value)
        elif not re.fullmatch(r"NEIGHBOU?R_?\d+", key):
            conversion.notes.append(f"left out: {shorten(key)}")
        elif len(fields := value.split()) != 4:
            conversion.complain(line, f"{shorten(key)} must be four words: name, address, port and cost")
        else:
            address = conversion.read(line, "the address", values.HOST_ADDRESS, fields[1])
            ports.add(conversion.read(line, "the port", _UP_TO_65535, fields[2]))
            cost = conversion.read(line, "the cost", _UP_TO_65535, fields[3])
            if address is not None and (found := conversion.interface_towards(line, address)):
                if address in neighbors.setdefault(found[0], {}):
                    conversion.complain(line, f"{fields[1]} is an earlier neighbour's address too")
                neighbors[found[0]][address] = NeighborSettings(address, cost)
    conversion.raise_problems()
    conversion.notes.append("left out: the neighbours' names, which the agent learns from them")
    # All agents of a network must have the same port for their messages.
    port = own_port if ports == {own_port} else None
    if port is None:
        conversion.notes.append("left out: the ports, which differ; OSPF needs none")
    interfaces = tuple(
        InterfaceSettings(
            interface, network=NetworkType.POINT_TO_MULTIPOINT, neighbors=tuple(listed.values())
        )
        for interface, listed in neighbors.items()
    )
    return Config(name=name, listen_port=port or Config().listen_port, interfaces=interfaces)


def _entries(conversion: Conversion, text: str) -> Iterator[tuple[int, str, str]]:
    first_lines: dict[str, int] = {}
    for line, row in enumerate(text.split("\n"), 1):
        row = re.split(r"(?:^|\s)[#;]", row, maxsplit=1)[0].strip()
        if not row or (row[0], row[-1]) == ("[", "]"):
            continue
        key, *value = (part.strip() for part in re.split("[=:]", row, maxsplit=1))
        if not value:
            conversion.complain(line, "this line is not of the form KEY = value")
        elif (first := first_lines.setdefault(key.upper(), line)) != line:
            conversion.complain(line, f"{shorten(key)} is repeated; it is also on line {first}")
        else:
            yield line, key.upper(), value[0].strip("\"'")
