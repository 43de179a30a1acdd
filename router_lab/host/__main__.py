"""`host.pyz OPERATION [ARGUMENTS]`. The arguments, by default on standard input, and the result are JSON."""

from __future__ import annotations

import json
import os
import sys

from router_lab.host.operations import OPERATIONS
from router_lab.host.programs import SEARCH_PATH, HostError


def main() -> None:
    os.umask(0o022)
    os.environ["PATH"] = SEARCH_PATH
    # sudo leaves the password unread where it needs none, so the request is the last line.
    request = json.loads(sys.argv[2] if sys.argv[2:] else sys.stdin.read().strip().splitlines()[-1])
    try:
        print(json.dumps(OPERATIONS[sys.argv[1]](**request)))
    except (HostError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
