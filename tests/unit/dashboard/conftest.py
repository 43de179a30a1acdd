"""The dashboard with no lab behind it: tests say what its watchers would see."""

import pytest

from router_lab.dashboard.lab import LiveLab
from router_lab.dashboard.node import NodeState, Power, Routing
from router_lab.remote.access import Access
from router_lab.topology import load_plan


@pytest.fixture
def unbuilt(tmp_path, monkeypatch):
    """`unbuilt(topology_text)` gives a LiveLab whose nodes are all up, with carrier."""
    monkeypatch.setattr("router_lab.dashboard.lab.Hosts", lambda plan: dict.fromkeys(plan.nodes))
    monkeypatch.setattr(Access, "require", lambda self: None)

    def make(text):
        (tmp_path / "lab.yml").write_text(text)
        lab = LiveLab(load_plan(tmp_path / "lab.yml"))
        for watch in lab.nodes.values():
            names = [own.name for own in watch.node.interfaces]
            macs = {name: f"{watch.node.name}:{name}" for name in names}
            watch.seen = NodeState(Power.UP, dict.fromkeys(names, True), macs, routing=Routing.ON)
        return lab

    return make
