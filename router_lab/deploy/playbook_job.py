"""Both ends of a long job that a playbook runs as a process of its own, such as a failover run.

A task sends the job one line of JSON. The job prints lines for people, and ends its answer with one marked
line of JSON. It may then wait for a further task, so that a run keeps its connections and probes from one
scenario to the next. When the playbook is interrupted or killed, the job cleans up and ends.
"""

from __future__ import annotations

import json
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from router_lab.deploy import lock
from router_lab.errors import LabError
from router_lab.host.processes import ENDING_SIGNALS, collect_garbage_rarely
from router_lab.host.programs import cause_of

_RESULT = "@routerlab-result "
_CREDENTIALS = struct.Struct("3i")  # pid, uid and gid: unix(7)


@dataclass(frozen=True, slots=True)
class Task:
    options: Mapping[str, Any]
    playbook: int  # its process
    sudo_password: str = field(default="", repr=False)


def start(module: str, task: Task, show: Callable[[str], None], early: int | None = None) -> dict[str, Any]:
    """Run `python -m module` for this task, and return the task's result.

    `early` is what `started_early` gave. The first task that names it gets that job.
    """
    if early is not None:
        with socket.fromfd(early, socket.AF_UNIX, socket.SOCK_STREAM) as mailbox:
            for descriptor in socket.recv_fds(mailbox, 1, 1)[1]:
                return _exchange(socket.socket(fileno=descriptor), task, show)
    # The lab stays locked until the job has cleaned up.
    return _exchange(_launch(module, lock.descriptors())[1], task, show)


@contextmanager
def started_early(module: str) -> Iterator[int]:
    """Let a job load its libraries while Ansible does. It is killed afterwards, so it must change nothing.

    The descriptor is for the playbook to inherit. It holds a single message, with the way to the job.
    """
    process, connection = _launch(module, ())
    sender, mailbox = socket.socketpair()
    try:
        with connection, sender:
            socket.send_fds(sender, [b"."], [connection.fileno()])
        yield mailbox.fileno()
    finally:
        mailbox.close()
        process.kill()
        process.wait()


def _launch(module: str, shared: Sequence[int]) -> tuple[subprocess.Popen[bytes], socket.socket]:
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-u", "-P", "-m", module],
            stdin=theirs.fileno(),
            stdout=theirs.fileno(),
            stderr=subprocess.STDOUT,
            start_new_session=True,
            pass_fds=shared,
        )
    return process, ours


def resume(job: str, task: Task, show: Callable[[str], None]) -> dict[str, Any]:
    """Give a further task to a job. `job` is from the result of its first."""
    connection = socket.socket(socket.AF_UNIX)
    if connection.connect_ex(f"\0{job}") or not _is_ours(connection):
        connection.close()
        return {"failed": True, "msg": "the run has ended."}
    return _exchange(connection, task, show)


def _exchange(connection: socket.socket, task: Task, show: Callable[[str], None]) -> dict[str, Any]:
    result = {"failed": True, "msg": "the run ended with no result."}
    with connection, connection.makefile("r", encoding="utf-8", errors="replace") as lines:
        connection.sendall(json.dumps([task.options, task.playbook, task.sudo_password]).encode() + b"\n")
        for line in lines:
            if line.startswith(_RESULT):
                result = json.loads(line.removeprefix(_RESULT))
            else:
                show(line.rstrip("\n"))
    return result


def _is_ours(connection: socket.socket) -> bool:
    """Any user can connect to an abstract socket."""
    peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return bool(_CREDENTIALS.unpack(peer)[1] == os.geteuid())


class Playbook:
    """The job's side. Its standard streams always lead to the task that it is working on."""

    def __init__(self) -> None:
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind("")  # the kernel chooses a free abstract name
        self._listener.listen()
        self.task = _read_task()

    def answer(self, **result: Any) -> Task:
        """End this task with a result, and wait for the next."""
        print(_RESULT + json.dumps({**result, "job": self._listener.getsockname()[1:].decode()}))
        _lead_nowhere()
        while not _is_ours(connection := self._listener.accept()[0]):
            connection.close()
        _lead_to(connection.fileno())
        connection.close()
        self.task = _read_task()
        return self.task


def serve(work: Callable[[Playbook], Mapping[str, Any]]) -> None:
    """`work` returns the result of its last task. It gets a KeyboardInterrupt if the playbook goes away."""
    collect_garbage_rarely()
    sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    playbook = Playbook()
    for number in ENDING_SIGNALS:
        signal.signal(number, _interrupt_once)
    watched = os.pidfd_open(playbook.task.playbook)
    threading.Thread(target=_interrupt_when_abandoned, args=[watched], daemon=True).start()
    try:
        result = work(playbook)
    except (LabError, OSError) as error:
        result = {"failed": True, "msg": cause_of(error)}
    except KeyboardInterrupt:
        result = {"failed": True, "msg": "interrupted."}
    print(_RESULT + json.dumps(result))


def _read_task() -> Task:
    with open(0, "rb", closefd=False) as stream:
        if not (line := stream.readline()):
            sys.exit()  # the playbook has ended without it
        return Task(*json.loads(line))


def _lead_to(descriptor: int) -> None:
    for stream in range(3):
        os.dup2(descriptor, stream)


def _lead_nowhere() -> None:
    with open(os.devnull, "r+b") as nowhere:  # noqa: PTH123
        _lead_to(nowhere.fileno())


def _interrupt_once(*_: object) -> None:
    """A second interruption would cut the clean-up short."""
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def _interrupt_when_abandoned(playbook: int) -> None:
    select.select([playbook], [], [])
    _lead_nowhere()  # nobody reads now, and a broken pipe must not stop the clean-up
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
