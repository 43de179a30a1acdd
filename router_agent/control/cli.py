"""The `routerctl` command. Scripts poll it, so with `--json` it loads next to nothing."""

from __future__ import annotations

import argparse
import json
import signal
import sys
from collections.abc import Sequence

from router_agent.control import DEFAULT_SOCKET
from router_agent.control.client import Unreachable, request

_REFUSED, _UNREACHABLE = 1, 3


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError("must be a whole number from 1 to 65535")
    return int(text)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="routerctl", description="Send one command to a running router-agent.", allow_abbrev=False
    )
    parser.add_argument("command", help='such as status, neighbors or routing_table; "help" lists them all')
    parser.add_argument("--json", action="store_true", help="print the whole reply as JSON")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--socket", metavar="PATH", default=DEFAULT_SOCKET, help="default: %(default)s")
    where.add_argument("--port", type=_port, help="use this TCP port of 127.0.0.1")
    arguments = parser.parse_args(argv)
    command = arguments.command.lower().replace("-", "_")
    try:
        reply = request(arguments.port or arguments.socket, command)
        status = 0 if reply["success"] else _REFUSED
    except Unreachable as error:
        reply, status = {"success": False, "message": str(error), "data": None}, _UNREACHABLE
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # end quietly when piped into `head`
    if arguments.json:
        print(json.dumps(reply))
    elif status:
        print(reply["message"], file=sys.stderr)
    else:
        from router_agent.control.display import show

        show(command, reply)
    return status
