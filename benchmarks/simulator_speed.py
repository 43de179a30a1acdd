"""How long `routerlab sim` takes on large networks: `python -m benchmarks.simulator_speed`.

Each run is the whole command, from its start to the page and the JSON, in processor time. The largest network
that the simulator takes must need at most a minute under each protocol.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import networkx as nx
import yaml

from benchmarks.simulated_scale import topology
from router_lab.sim.setup import MAX_ROUTERS

TARGET_SECONDS = 60
SHAPES = {"ring": nx.cycle_graph, "mesh": topology}
PROTOCOLS = ("ospf", "rip", "gossip", "textbook")


def measure(graph: nx.Graph[int], protocol: str, folder: Path) -> tuple[float, str]:
    """The processor time, and the other figures in words."""
    edges = graph.edges(data="weight", default=1)
    links = [{"nodes": [f"R{one}", f"R{other}"], "cost": cost} for one, other, cost in edges]
    (folder / "net.yml").write_text(yaml.safe_dump({"nodes": [f"R{n}" for n in graph], "links": links}))
    command = [str(Path(sys.executable).with_name("routerlab")), "sim", "-i", "net.yml", "--json"]
    command += ["--html", "page.html", "--textbook" if protocol == "textbook" else f"--protocol={protocol}"]
    with (folder / "run.json").open("w") as output, (folder / "errors").open("w") as errors:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The run under {protocol} failed.\n{(folder / 'errors').read_text()}")
    page, json = ((folder / name).stat().st_size / 1e6 for name in ("page.html", "run.json"))
    words = f"page {page:4.1f} MB, JSON {json:3.0f} MB, memory {usage.ru_maxrss / 1e6:.1f} GB"
    return usage.ru_utime + usage.ru_stime, words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--routers", type=int, nargs="+", default=[100, MAX_ROUTERS])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    parser.add_argument("--samples", type=int, default=5)
    arguments, slowest = parser.parse_args(), 0.0
    with tempfile.TemporaryDirectory() as folder:
        for size in arguments.routers:
            for shape in arguments.shapes:
                for protocol in arguments.protocols:
                    graph = SHAPES[shape](size)
                    runs = [measure(graph, protocol, Path(folder)) for _ in range(arguments.samples)]
                    seconds, (worst, words) = median(each for each, _ in runs), max(runs)
                    figures = f"{seconds:5.1f} s, worst {worst:5.1f} s, {words}"
                    print(f"{shape} of {size:3}, {protocol:8} {figures}", flush=True)
                    slowest = max(slowest, seconds)
    sys.exit(0 if slowest <= TARGET_SECONDS else "A target was missed.")


if __name__ == "__main__":
    main()
