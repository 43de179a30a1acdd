"""Sends one request to an agent."""

from __future__ import annotations

import json
import os
import socket
from typing import Any


class Unreachable(Exception):
    """No agent answered. The text says why."""


def request(
    address: str | os.PathLike[str] | int, command: str, args: object = None, timeout: float = 30
) -> dict[str, Any]:
    """The whole reply. `address` is the control socket's path, or a TCP port of 127.0.0.1."""
    where = f"127.0.0.1:{address}" if isinstance(address, int) else os.fspath(address)
    try:
        with socket.socket(socket.AF_INET if isinstance(address, int) else socket.AF_UNIX) as connection:
            connection.settimeout(timeout)
            connection.connect(("127.0.0.1", address) if isinstance(address, int) else where)
            connection.sendall(json.dumps({"command": command, "args": args}).encode() + b"\n")
            with connection.makefile("rb") as replies:
                reply = json.loads(replies.readline())
    except (FileNotFoundError, ConnectionRefusedError):
        raise Unreachable(f"No agent is listening at {where}. Is router-agent running?") from None
    except PermissionError:
        raise Unreachable(f"No permission to use {where}. Run as root, or in the socket's group.") from None
    except TimeoutError:
        raise Unreachable(f"The agent at {where} did not answer within {timeout:g} s.") from None
    except OSError as error:
        raise Unreachable(f"Cannot talk to the agent at {where}: {error.strerror or error}.") from None
    except ValueError:
        reply = None
    if not isinstance(reply, dict) or not {"success", "message", "data"} <= reply.keys():
        raise Unreachable(f"What listens at {where} gave no reply of an agent's.")
    return reply
