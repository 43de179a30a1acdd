"""Starts one of the programs of `on_node` over SSH, and talks to it."""

from __future__ import annotations

import json
import queue
import shlex
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from typing import Any, TypeVar

import paramiko
from testinfra.host import Host

from router_lab.errors import LabError

Answer = TypeVar("Answer")

_ON_NODE = "router_lab.observe.on_node"


class Program:
    """A program that runs on a node. `on_message` is called with each of its messages, on another thread."""

    def __init__(
        self,
        host: Host,
        name: str,
        argument: Any,
        on_message: Callable[[dict[str, Any]], None],
        package: str = _ON_NODE,
    ) -> None:
        self._what = f"{host.backend.hostname}: the {name} program"
        source = source_of(package, name)
        command = shlex.join(
            ["exec", "python3", "-I", "-S", "-c", source_of(_ON_NODE, "start"), source, json.dumps(argument)]
        )
        self._channel: paramiko.Channel = host.backend.start(command)
        self._reader = threading.Thread(target=self._read, args=(on_message,), daemon=True)
        self._reader.start()

    def _read(self, on_message: Callable[[dict[str, Any]], None]) -> None:
        rest = b""
        while more := self._channel.recv(1 << 16):
            *lines, rest = (rest + more).split(b"\n")
            for line in lines:
                on_message(json.loads(line))

    def tell(self, message: Any) -> None:
        with suppress(OSError, EOFError):  # `require_running` says why
            self._channel.sendall(json.dumps(message).encode() + b"\n")

    def next_of(self, answers: queue.SimpleQueue[Answer], seconds: float) -> Answer | None:
        """Wait for what `on_message` puts there. None if nothing comes; LabError if the program ends."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            try:
                return answers.get(timeout=0.2)
            except queue.Empty:
                self.require_running()
        return None

    def require_running(self) -> None:
        if not self._reader.is_alive():
            errors = self._channel.recv_stderr(1 << 16) if self._channel.recv_stderr_ready() else b""
            cause = errors.decode(errors="replace").strip().rpartition("\n")[2] or "the connection was lost"
            raise LabError(f"{self._what} has ended: {cause}.")

    def close(self, seconds: float = 0) -> None:
        """End the program, and wait at most `seconds` until it has closed its ports."""
        with suppress(OSError, EOFError):
            self._channel.shutdown_write()
            self._channel.status_event.wait(seconds)
            self._channel.close()
        self._reader.join()


def source_of(package: str, name: str) -> str:
    return resources.files(package).joinpath(f"{name}.py").read_text("utf-8")
