"""The one launcher of playbooks: how the lab starts and ends Ansible, and what it sets up inside it.

Each process of a run ends with the one before it, so an interrupted or killed command leaves nothing:

    routerlab -> ansible-playbook -> a worker -> a job (see playbook_job)
                                              -> a connection -> the host program
"""

from __future__ import annotations

import functools
import json
import multiprocessing.util
import os
import select
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from router_lab.deploy import lock
from router_lab.deploy.lab_folder import playbook_folder
from router_lab.deploy.playbook_events import Event, Run
from router_lab.errors import InputError, LabError
from router_lab.host.processes import tie_to_this_process
from router_lab.host.programs import ending_of

_SECONDS_TO_END = 5


@dataclass(frozen=True, slots=True)
class Listener:
    """Follows a playbook's progress."""

    show: Callable[[Event], None] = lambda event: None
    verbose: int = 0  # if not 0, the events are the lines of Ansible's own output
    watched: int | None = None  # `play` raises BrokenPipeError as soon as nobody reads this descriptor
    on_interrupt: Callable[[], None] = lambda: None


def play(
    name: str | Path,
    topology: Path,
    *,
    variables: Mapping[str, Any] | None = None,
    options: Sequence[str] = (),
    sudo_password: str = "",
    listener: Listener | None = None,
    shared: Sequence[int] = (),
) -> Run:
    """Run an entry playbook by its name, or any other by its path, under this process's locks.

    The playbook also inherits the descriptors that are `shared`.
    """
    folder, run, listener = playbook_folder(topology), Run(), listener or Listener()
    playbook = folder / name
    require_plain(playbook, topology.absolute())
    command = [sys.executable, "-P", "-m", "ansible", "playbook", "-i", str(topology.absolute())]
    command += [str(playbook), "--extra-vars", json.dumps(_as_text(variables or {})), *options]
    settings = {"ANSIBLE_CONFIG": str(folder / "ansible.cfg"), **os.environ, "PYTHONUNBUFFERED": "1"}
    if sudo_password:
        command += ["--become-password-file", "-"]
    if listener.verbose:
        command += ["--verbose"] * (listener.verbose - 1)
    else:
        settings["ANSIBLE_STDOUT_CALLBACK"] = "lab_events"
    process = subprocess.Popen(
        command,
        env=settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        pass_fds=[*lock.descriptors(), *shared],
        preexec_fn=tie_to_this_process(),
    )
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        with process.stdin:
            process.stdin.write(sudo_password.encode())
        process.stdin = None  # or `communicate` would flush it
        for line in _lines(process.stdout, listener.watched):
            listener.show(run.record(Event.parse(line)))
        if process.wait() < 0:
            raise LabError(f"Ansible {ending_of(process.returncode)}.")
        run.passed = process.returncode == 0
        return run
    except KeyboardInterrupt:
        listener.on_interrupt()
        raise
    finally:
        _end(process)


def require_plain(*paths: Path) -> None:
    for path in paths:
        if os.path.expandvars(path) != str(path):
            raise InputError(
                f'{path}: Ansible reads the "$" in this path as a variable. Rename it, or its folder.'
            )


def _as_text(value: Any) -> Any:
    """Marks every string so that Ansible never reads it as a template."""
    if isinstance(value, Mapping):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return {"__ansible_unsafe": str(value)} if isinstance(value, str | Path) else value


def _lines(output: IO[bytes], watched: int | None) -> Iterator[str]:
    waiting = select.poll()
    waiting.register(output, select.POLLIN)
    if watched is not None:
        waiting.register(watched, select.POLLERR)
    begun = b""
    while watched not in dict(waiting.poll()):
        data = os.read(output.fileno(), 1 << 16)
        *lines, begun = (begun + data).split(b"\n")
        yield from (line.decode(errors="replace") for line in lines)
        if not data:
            yield from [begun.decode(errors="replace")] if begun else []
            return
    raise BrokenPipeError


def _end(process: subprocess.Popen[bytes]) -> None:
    """After SIGINT, unlike SIGTERM, Ansible removes its temporary files."""
    try:
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=_SECONDS_TO_END)
    finally:
        process.kill()
        process.wait()


@functools.cache
def playbook_lock() -> lock.Lock:
    """The lock that lasts as long as this playbook. Call it in Ansible's main process before any task.

    A task runs in a forked worker, which has a session of its own and so would outlive a killed playbook.
    """
    tie = tie_to_this_process()
    shared = lock.Lock()
    multiprocessing.util.register_after_fork(shared, lambda _: tie())
    return shared
