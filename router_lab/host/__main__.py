"""`host.pyz OPERATION [ARGUMENTS]`. The arguments, by default on standard input, and the result are JSON."""

from __future__ import annotations

import json
import os
import select
import signal
import sys
import threading

from router_lab.host.operations import OPERATIONS
from router_lab.host.programs import SEARCH_PATH, HostError, cause_of


def main() -> None:
    os.umask(0o022)
    os.environ["PATH"] = SEARCH_PATH
    # sudo leaves the password unread where it needs none, so the request is the last line.
    request = json.loads(sys.argv[2] if sys.argv[2:] else sys.stdin.read().strip().splitlines()[-1])
    if lifeline := os.environ.pop("ROUTERLAB_LIFELINE", ""):
        os.setpgid(0, 0)
        threading.Thread(target=_end_when_abandoned, args=(int(lifeline),), daemon=True).start()
    try:
        print(json.dumps(OPERATIONS[sys.argv[1]](**request) or {}))
    except (HostError, OSError) as error:
        sys.exit(cause_of(error))


def _end_when_abandoned(lifeline: int) -> None:
    """Kill this process and its children once the caller has gone. Nodes survive, in other process groups.

    `lifeline` is the descriptor of the caller's own output, which loses its reader when the playbook ends.
    """
    waiting = select.poll()
    for descriptor in (sys.stdout.fileno(), lifeline):
        waiting.register(descriptor, select.POLLERR)
    waiting.poll()
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main()
