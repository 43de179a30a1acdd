"""The `routerctl` command. Scripts poll it, so with `--json` it loads next to nothing."""

import argparse
import io
import json
import signal
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

from router_agent.control import grammar
from router_agent.control.client import Place, Unreachable, stream
from router_agent.core.locations import DEFAULT_SOCKET

_REFUSED, _UNREACHABLE = 1, 3


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError("must be a whole number from 1 to 65535")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="routerctl",
        description="Give a running router-agent one command. With none, open a console, or read a script.",
        allow_abbrev=False,
    )
    parser.add_argument("words", metavar="WORD", nargs="*", help='such as "show ip route"; "help" lists all')
    parser.add_argument("--json", action="store_true", help="print the whole reply as JSON")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--socket", metavar="PATH", default=DEFAULT_SOCKET, help="default: %(default)s")
    where.add_argument("--port", type=_port, help="use this TCP port of 127.0.0.1")
    return parser


def run(agent: Place, words: Sequence[str], as_json: bool) -> int | None:
    """Carry out one line and print what comes of it. Returns the exit status, or None for `exit`."""

    def fail(error: Exception, status: int) -> int:
        _print("", {"success": False, "message": str(error), "data": None}, as_json)
        return status

    try:
        command, args = grammar.parse(words)
        if command == "exit":
            return None
        if command == "help" and not as_json:
            _print(command, {"success": True, "data": list(grammar.listed())}, as_json)
            return 0
        with closing(stream(agent, command, args)) as lines:
            reply = next(lines)
            _print(command, reply, as_json)
            for event in lines if command == "monitor" and reply["success"] else ():
                _print("event", event if as_json else {"success": True, "data": event}, as_json)
    except grammar.NotUnderstood as error:
        return fail(error, _REFUSED)
    except Unreachable as error:
        return fail(error, _UNREACHABLE)
    return 0 if reply["success"] else _REFUSED


def _print(command: str, reply: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        text, out = json.dumps(reply), sys.stdout
    else:
        from router_agent.control.display import render

        text, out = render(command, reply), sys.stdout if reply["success"] else sys.stderr
    try:
        print(text, file=out, flush=True)
    except BrokenPipeError:  # end quietly when piped into `head`
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.raise_signal(signal.SIGPIPE)


def _run_script(agent: Place, as_json: bool) -> int:
    """One command a line, up to the first that fails."""
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(encoding=json.detect_encoding(sys.stdin.buffer.peek(4)), errors="replace")
    for line in sys.stdin:
        if line.strip() and not line.lstrip().startswith(("#", "!")):
            status = run(agent, grammar.split(line), as_json)
            if status != 0:
                return status or 0
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    given = list(sys.argv[1:] if argv is None else argv)
    cut = given.index("--") if "--" in given else len(given)
    arguments = _parser().parse_intermixed_args(given[:cut])
    agent, words = arguments.port or arguments.socket, arguments.words + given[cut + 1 :]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if words:
            return run(agent, (len(words) == 1 and grammar.split(words[0])) or words, arguments.json) or 0
        if not (sys.stdin.isatty() and sys.stdout.isatty()):
            return _run_script(agent, arguments.json)
        from router_agent.control.console import Console

        return Console(agent, lambda typed: run(agent, typed, arguments.json)).run()
    except Unreachable as error:
        print(error, file=sys.stderr)
        return _UNREACHABLE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
