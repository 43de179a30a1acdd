"""The `router-agent` command.

It uses argparse and imports late: fifty agents start side by side, and every module costs each of them.
"""

import argparse
import gc
import signal
import sys
from collections.abc import Sequence
from typing import Any

from router_agent.config import Config, ConfigError, parse_settings
from router_agent.config.source import ConfigSource
from router_agent.core.settings import RoutingProtocol

_CANNOT_START, _BAD_SETTINGS = 1, 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="router-agent",
        description="Route on this machine's interfaces, in the foreground. Flags override the file.",
        epilog="SIGHUP reloads the file. SIGTERM steers traffic away, removes the agent's routes and exits. "
        "`router-agent convert FILE` prints the settings of another routing daemon's file.",
        allow_abbrev=False,
    )
    flag = parser.add_argument
    flag("--config", metavar="FILE", help="the settings, in TOML")
    flag(
        "--interfaces", metavar="NAME", action="extend", nargs="+", help="route on exactly these; repeatable"
    )
    flag("--sysname", metavar="NAME", help="the router's name (default: the host name)")
    flag(
        "--protocol",
        metavar="NAME",
        help=f"one of: {', '.join(RoutingProtocol)} (default: {Config().protocol})",
    )
    flag(
        "--listen-port",
        metavar="PORT",
        help=f"UDP port for messages between agents (default: {Config().listen_port})",
    )
    flag("--control-port", metavar="PORT", help="also take commands on this TCP port of 127.0.0.1")
    flag("--debug", action="store_true", help="log in more detail")
    flag("--check", action="store_true", help="only validate the settings, and warn of those with no effect")
    return parser


def _overrides(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags as a file would say them."""
    names = [name for word in arguments.interfaces or () for name in word.split(",")]
    by_flag: dict[str, tuple[str, object]] = {
        "--sysname": ("name", arguments.sysname),
        "--protocol": ("protocol", arguments.protocol),
        "--listen-port": ("listen_port", arguments.listen_port),
        "--control-port": ("control", arguments.control_port and {"port": arguments.control_port}),
        "--interfaces": ("interfaces", [{"name": name} for name in dict.fromkeys(names)] or None),
    }
    overrides = {key: value for key, value in by_flag.values() if value is not None}
    try:
        parse_settings(overrides)
    except ConfigError as error:
        flags = {key: flag for flag, (key, _) in by_flag.items()}
        parser.error("; ".join(f"{flags[str(p.path[0])]} {p.message}" for p in error.problems))
    if arguments.config is None and not names:
        parser.error("give --config FILE or --interfaces NAME")
    return overrides


def _read_arguments(argv: Sequence[str]) -> tuple[argparse.Namespace, ConfigSource]:
    parser = _parser()
    arguments = parser.parse_args(argv)
    return arguments, ConfigSource(arguments.config, _overrides(parser, arguments))


def _route(source: ConfigSource, debug: bool) -> int:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # the file is yet to be read
    gc.disable()  # until the agent is ready: importing makes no garbage to speak of
    from router_agent.linux import daemon, log

    log.set_up(debug)
    try:
        return daemon.run(source)
    except daemon.CannotStart as error:
        print(f"router-agent: {error}", file=sys.stderr)
        return _CANNOT_START


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if argv and argv[0] == "convert":
        from router_agent.convert import cli

        return cli.main(argv[1:])
    arguments, source = _read_arguments(argv)
    try:
        if not arguments.check:
            return _route(source, arguments.debug)
        source.load(warn=lambda place, warning: print(f"{place}: warning: {warning}", file=sys.stderr))
    except ConfigError as error:
        print(error, file=sys.stderr)
        return _BAD_SETTINGS
    print("The settings are valid.")
    return 0
