"""Both ends of a long job that a playbook runs as a process of its own, such as the verification.

The job reads one line of JSON, prints lines for people, and ends with one marked line of JSON. Its standard
input then stays open: when Ansible is interrupted or killed, the job sees the end of it and cleans up.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from router_lab.deploy import lock
from router_lab.errors import LabError
from router_lab.host.processes import collect_garbage_rarely
from router_lab.host.programs import cause_of, ending_of

_RESULT = "@routerlab-result "


@dataclass(frozen=True, slots=True)
class Job:
    arguments: Mapping[str, Any]
    sudo_password: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Outcome:
    failed: bool
    msg: str
    report: Mapping[str, Any] | None = None  # what `--json` prints


def run_program(
    module: str, arguments: Mapping[str, Any], sudo_password: str, show: Callable[[str], None]
) -> dict[str, Any]:
    """Run `python -m module`, and return its Outcome as a task's result."""
    result: dict[str, Any] = {}
    with subprocess.Popen(
        [sys.executable, "-u", "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        pass_fds=lock.descriptors(),  # the lab stays locked until the job has cleaned up
    ) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        job = {"arguments": arguments, "sudo_password": sudo_password}
        print(json.dumps(job), file=process.stdin, flush=True)
        for line in process.stdout:
            if line.startswith(_RESULT):
                result = json.loads(line.removeprefix(_RESULT))
            else:
                show(line.rstrip("\n"))
    return result or {"failed": True, "msg": f"{module} {ending_of(process.returncode)}, with no result."}


def serve(work: Callable[[Job], Outcome]) -> None:
    """The job's side. `work` gets a KeyboardInterrupt if it is signalled, or the playbook goes away."""
    collect_garbage_rarely()
    job = Job(**json.loads(sys.stdin.readline()))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _interrupt_once)
    threading.Thread(target=_interrupt_when_abandoned, daemon=True).start()
    try:
        outcome = work(job)
    except (LabError, OSError) as error:
        outcome = Outcome(failed=True, msg=cause_of(error))
    except KeyboardInterrupt:
        outcome = Outcome(failed=True, msg="interrupted.")
    print(_RESULT + json.dumps(asdict(outcome)))


def _interrupt_once(*_: object) -> None:
    """A second interruption would cut the clean-up short."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def _interrupt_when_abandoned() -> None:
    while os.read(0, 1024):
        pass
    # Nobody reads now, and a broken pipe must not stop the clean-up.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
    os.kill(os.getpid(), signal.SIGINT)
