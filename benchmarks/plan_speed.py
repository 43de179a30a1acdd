"""How the time to plan a topology grows from 500 nodes to 5,000."""

from __future__ import annotations

import json
import tempfile
import time
from pathlib import Path

from router_lab.topology import load_plan

TARGET = 12
RUNS = 5


def seconds_to_plan(size: int, folder: Path) -> float:
    """A ring with a chord at every other router. Python's start is left out: it would flatter the ratio."""
    links = [f"  - [R{n}, R{(n + 1) % size}]" for n in range(size)]
    links += [f"  - {{nodes: [R{n}, R{(n + 7) % size}], cost: 5}}" for n in range(0, size, 2)]
    path = folder / f"ring-{size}.yml"
    path.write_text("\n".join(["nodes:", *(f"  R{n}:" for n in range(size)), "links:", *links]))
    began = time.process_time()
    json.dumps(load_plan(path).as_json())
    return time.process_time() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = [[seconds_to_plan(size, Path(folder)) for size in (500, 5000)] for _ in range(RUNS)]
    small, large = (min(times) for times in zip(*runs, strict=True))
    verdict = "met" if large <= TARGET * small else "missed"
    print(f"500 nodes    {small:5.2f} s\n5,000 nodes  {large:5.2f} s")
    print(f"ratio        {large / small:5.1f}   (target: at most {TARGET}, {verdict}; best of {RUNS})")


if __name__ == "__main__":
    main()
