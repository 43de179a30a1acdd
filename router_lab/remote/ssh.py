"""testinfra hosts for a lab's nodes, over paramiko.

testinfra's own paramiko backend checks no host key and has no command time-out, and paramiko's ProxyCommand
leaves its child unreaped and spins when that child ends. This backend fixes all three.
"""

from __future__ import annotations

import functools
import logging
import select
import shlex
import socket
import subprocess
import threading
import time
from collections.abc import Mapping
from typing import Any, Self

import paramiko
from testinfra.backend.base import BaseBackend
from testinfra.host import Host

from router_lab.errors import LabError, NotUp, Unreachable
from router_lab.remote.access import Access
from router_lab.topology import Plan

TIMEOUT_SECONDS = 60.0
logging.getLogger("paramiko").addHandler(logging.NullHandler())
logging.getLogger("paramiko").propagate = False  # it logs a traceback for each node that is down


class Connection(BaseBackend):  # type: ignore[misc]
    """One node's SSH connection. It opens on first use, and again after the node has rebooted."""

    NAME = "paramiko"

    def __init__(self, node: str, options: Mapping[str, Any]) -> None:
        super().__init__(node)
        self._options = options
        self._client: paramiko.SSHClient | None = None
        self._proxy: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()
        self._encoding = "utf-8"

    def run(self, command: str, *args: str, timeout: float = TIMEOUT_SECONDS, **_: Any) -> Any:
        command = self.get_command(command, *args)
        deadline = time.monotonic() + timeout
        output, errors = bytearray(), bytearray()
        with self.start(command) as channel:
            channel.shutdown_write()
            while True:
                ended = channel.exit_status_ready() and (channel.eof_received or channel.closed)
                while channel.recv_ready():
                    output += channel.recv(1 << 16)
                while channel.recv_stderr_ready():
                    errors += channel.recv_stderr(1 << 16)
                if ended:
                    break
                if time.monotonic() > deadline:
                    raise Unreachable(f"{self.hostname}: `{command}` did not end within {timeout:g} s.")
                if channel.eof_received:
                    channel.status_event.wait(0.1)
                else:
                    select.select([channel], [], [], 0.1)
            status = channel.recv_exit_status()
        if status == -1:
            raise Unreachable(f"{self.hostname}: the connection ended during `{command}`.")
        return self.result(status, command.encode(), bytes(output), bytes(errors))

    def start(self, command: str) -> paramiko.Channel:
        """Start a command and leave it running. The channel is its input and output."""
        with self._lock:
            is_old = self._client is not None
            try:
                transport = (self._client or self._connect()).get_transport()
                assert transport is not None
                channel = transport.open_session(timeout=TIMEOUT_SECONDS)
                channel.exec_command(command)
            except (paramiko.SSHException, OSError, EOFError) as error:
                self.close()
                if is_old:
                    return self.start(command)
                raise Unreachable(f"{self.hostname}: no SSH connection: {_cause(error)}") from None
            return channel

    def close(self) -> None:
        with self._lock:
            if self._client:
                self._client.close()
            if self._proxy:
                self._proxy.kill()
                self._proxy.wait()
            self._client = self._proxy = None

    def _connect(self) -> paramiko.SSHClient:
        self._client = client = paramiko.SSHClient()  # its default policy refuses an unknown key
        client.load_system_host_keys(self._options["userknownhostsfile"])
        client.connect(
            self._options["hostname"],
            port=int(self._options.get("port", 22)),
            username=self._options["user"],
            key_filename=self._options["identityfile"][0],
            sock=self._start_proxy() if "proxycommand" in self._options else None,
            allow_agent=False,
            look_for_keys=False,
            timeout=TIMEOUT_SECONDS,
            banner_timeout=TIMEOUT_SECONDS,
            auth_timeout=TIMEOUT_SECONDS,
        )
        return client

    def _start_proxy(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            # In a session of its own it survives Ctrl-C, so faults can still be undone.
            self._proxy = subprocess.Popen(
                shlex.split(self._options["proxycommand"]),
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        return ours


def _cause(error: Exception) -> str:
    if isinstance(error, paramiko.BadHostKeyException):
        return "its host key has changed"
    if isinstance(error, paramiko.AuthenticationException):
        return "it refuses the lab's key. Was /root/.ssh/authorized_keys changed?"
    if isinstance(error, EOFError | ConnectionError) or "protocol banner" in str(error):
        return "the node is off, or its sshd does not answer. `up` starts both."
    return str(error)


class _Host(Host):  # type: ignore[misc]
    def __init__(self, backend: Connection) -> None:
        super().__init__(backend)
        self.find_command = functools.cache(super().find_command)  # each `host.interface` would ask anew


class Hosts(dict[str, Host]):
    """The testinfra host of each node, by the node's name. Threads may share it."""

    def __init__(self, plan: Plan) -> None:
        access = Access(plan.name)
        access.require(plan.nodes.values())
        config = paramiko.SSHConfig.from_path(str(access.ssh_config))
        known = config.get_hostnames()
        if absent := [node.name for node in plan.nodes.values() if access.ssh_name(node) not in known]:
            raise NotUp(f'lab "{plan.name}" was built with no node "{absent[0]}". Run `up` again.')
        for name, node in plan.nodes.items():
            self[name] = _Host(Connection(name, config.lookup(access.ssh_name(node))))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for host in self.values():
            host.backend.close()


def output_of(host: Host, command: str, *args: str, what: str = "") -> str:
    """What a command prints. Each `%s` takes one of `args`, quoted.

    If the command fails, it raises a LabError that begins with the node and `what`.
    """
    result = host.run(command, *args)
    if result.rc:
        cause = (result.stderr or result.stdout).strip() or f"exit status {result.rc}"
        what = what or f"`{result.command.decode()}` failed"
        raise LabError(f"{host.backend.hostname}: {what}: {cause}")
    return str(result.stdout)
