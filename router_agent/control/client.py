"""Sends a request to an agent."""

import json
import os
import socket
from collections.abc import Generator
from contextlib import closing
from typing import Any, TypeAlias

Place: TypeAlias = str | os.PathLike[str] | int
"""The control socket's path, or a TCP port of 127.0.0.1."""


class Unreachable(Exception):
    """No agent answered. The text says why."""


def request(address: Place, command: str, args: object = None, timeout: float = 30) -> dict[str, Any]:
    """The whole reply."""
    with closing(stream(address, command, args, timeout)) as lines:
        return next(lines)


def stream(
    address: Place, command: str, args: object = None, timeout: float = 30
) -> Generator[dict[str, Any], None, None]:
    """The reply, and then each event that follows it, however long that takes."""
    where = f"127.0.0.1:{address}" if isinstance(address, int) else os.fspath(address)
    try:
        with socket.socket(socket.AF_INET if isinstance(address, int) else socket.AF_UNIX) as connection:
            connection.settimeout(timeout)
            connection.connect(("127.0.0.1", address) if isinstance(address, int) else where)
            connection.sendall(json.dumps({"command": command, "args": args}).encode() + b"\n")
            with connection.makefile("rb") as lines:
                reply = json.loads(lines.readline())
                if not isinstance(reply, dict) or not {"success", "message", "data"} <= reply.keys():
                    raise ValueError
                yield reply
                connection.settimeout(None)
                yield from map(json.loads, lines)
    except (FileNotFoundError, ConnectionRefusedError):
        raise Unreachable(f"No agent is listening at {where}. Is router-agent running?") from None
    except PermissionError:
        raise Unreachable(f"No permission to use {where}. Run as root, or in the socket's group.") from None
    except TimeoutError:
        raise Unreachable(f"The agent at {where} did not answer within {timeout:g} s.") from None
    except OSError as error:
        raise Unreachable(f"Cannot talk to the agent at {where}: {error.strerror or error}.") from None
    except ValueError:
        raise Unreachable(f"What listens at {where} gave no reply of an agent's.") from None
    raise Unreachable(f"The agent at {where} has gone.")
