"""One address of the router on each line, with or without its prefix length. "#" begins a comment."""

from router_agent.config import Config
from router_agent.convert.conversion import Conversion
from router_agent.core import values
from router_agent.core.settings import InterfaceSettings


def read_address_list(conversion: Conversion, text: str) -> Config:
    names: dict[str, None] = {}
    for line, row in enumerate(text.split("\n"), 1):
        if not (entry := row.partition("#")[0].strip()):
            continue
        host, slash, length = entry.partition("/")
        address = conversion.read(line, "this line", values.HOST_ADDRESS, host)
        stated = conversion.read(line, "the prefix length", values.integer(1, 32), length) if slash else None
        if address is not None and (found := conversion.interface_with(line, address)):
            name, own = found
            if stated not in (None, own.length):
                conversion.notes.append(f"changed: {entry} is {own} on {name}, and the agent goes by that")
            names[name] = None
    conversion.raise_problems()
    return Config(interfaces=tuple(map(InterfaceSettings, names)))
