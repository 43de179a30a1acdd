"""The `router-agent convert` command."""

import argparse
import re
import sys
from collections.abc import Sequence

import tomli_w

from router_agent.config import Config, ConfigError, Problem
from router_agent.config.file import LIMIT_BYTES
from router_agent.config.schema import plain_data
from router_agent.config.text import UnreadableText, read_text
from router_agent.convert.address_list import read_address_list
from router_agent.convert.conversion import Conversion
from router_agent.convert.interface_toml import read_interface_toml
from router_agent.convert.neighbor_ini import read_neighbor_ini
from router_agent.core import values
from router_agent.core.addresses import Family, InterfaceAddress

_BAD_FILE = 2


def _interface(text: str) -> tuple[str, InterfaceAddress]:
    name, _, address = text.partition("=")
    try:
        return values.INTERFACE_NAME.read(name), InterfaceAddress.parse(address, Family.IPV4)
    except (ValueError, values.BadValue):
        raise argparse.ArgumentTypeError(f'"{text}" is not of the form eth1=10.1.0.4/24') from None


def _read(conversion: Conversion) -> Config:
    text = read_text(conversion.path, LIMIT_BYTES)
    if re.search(r"(?im)^[ \t]*(router_name|neighbou?r_?\d+)[ \t]*[=:]", text):
        config = read_neighbor_ini(conversion, text)
    elif re.search(r"(?im)^[ \t]*(\[\[[ \t]*)?[\"']?interfaces\b", text):
        config = read_interface_toml(conversion)
    elif re.search(r"(?m)^[ \t]*\d+\.\d+\.", text):
        config = read_address_list(conversion, text)
    else:
        formats = "a list of addresses, TOML with [[interfaces]], or INI with ROUTER_NAME and NEIGHBOR_1"
        raise ConfigError([Problem((), f"{conversion.path}: is not {formats}")])
    if not config.interfaces:
        raise ConfigError([Problem((), f"{conversion.path}: names no interface and no neighbour")])
    return config


def _as_toml(config: Config) -> str:
    """Each interface gets a heading, under which its user can add keys."""
    stated = plain_data(config, defaults=False)
    interfaces = [f"[[interfaces]]\n{tomli_w.dumps(interface)}" for interface in stated.pop("interfaces")]
    return "\n".join([tomli_w.dumps(stated), *interfaces]).lstrip()


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="router-agent convert",
        description="Print the agent's settings for another routing daemon's file: a list of addresses, "
        "TOML with [[interfaces]] and a key, or INI with ROUTER_NAME and NEIGHBOR_n.",
        epilog="What does not carry over is listed on standard error.",
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE")
    parser.add_argument(
        "--interface",
        metavar="NAME=ADDRESS/LENGTH",
        type=_interface,
        action="append",
        default=[],
        help="an interface of the router; repeatable (default: this machine's)",
    )
    arguments = parser.parse_args(argv)
    conversion = Conversion(arguments.file, arguments.interface)
    try:
        text = _as_toml(_read(conversion))
    except (ConfigError, UnreadableText) as error:
        print(error, file=sys.stderr)
        return _BAD_FILE
    for note in dict.fromkeys(conversion.notes):
        print(note, file=sys.stderr)
    sys.stdout.buffer.write(text.encode())
    return 0
