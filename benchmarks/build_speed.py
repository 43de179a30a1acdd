"""How long `up` of the default lab takes with the project's Ansible settings, and with Ansible's own.

.venv/bin/python benchmarks/build_speed.py [--runs N]
"""

from __future__ import annotations

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

from router_lab import project

TARGET = 0.4
STOCK = {"ANSIBLE_STRATEGY": "linear", "ANSIBLE_FORKS": "5", "ANSIBLE_PIPELINING": "false"}


def seconds_to_build(topology: Path, settings: Mapping[str, str]) -> float:
    def routerlab(command: str) -> None:
        arguments = [sys.executable, "-m", "router_lab", command, "-i", str(topology)]
        done = subprocess.run(
            arguments, env={**os.environ, **settings}, capture_output=True, text=True, check=False
        )
        if done.returncode:
            sys.exit(done.stdout + done.stderr)

    began = time.monotonic()
    try:
        routerlab("up")
        return time.monotonic() - began
    finally:
        routerlab("down")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as folder:
        topology = Path(shutil.copy(project.ROOT / project.DEFAULT_TOPOLOGY, Path(folder, "build-speed.yml")))
        seconds_to_build(topology, {})  # makes the image if it is not cached
        pairs = [(seconds_to_build(topology, {}), seconds_to_build(topology, STOCK)) for _ in range(runs)]
    ours, stock = (statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"project settings  {ours:6.1f} s\nstock settings    {stock:6.1f} s")
    verdict = "met" if ours <= TARGET * stock else "missed"
    print(f"ratio             {ours / stock:6.2f}   (target: at most {TARGET}, {verdict}; median of {runs})")


if __name__ == "__main__":
    main()
