"""The registry of protocols, and the recipe in docs/architecture.md for adding one."""

import json
import shutil
import subprocess
import sys
from dataclasses import fields

import pytest

from router_agent.core.settings import Config, ProtocolSettings, RoutingProtocol, SessionProtocol
from router_agent.protocols.registry import PROTOCOLS
from router_lab import project


def test_every_protocol_has_a_name_a_table_of_settings_and_an_entry():
    tables = {field.name for field in fields(Config) if isinstance(field.default, ProtocolSettings)}
    assert set(RoutingProtocol) == tables
    assert set(PROTOCOLS) == {*RoutingProtocol, *SessionProtocol}


@pytest.mark.parametrize("field", ["package", "transport", "distance", "route_protocol", "tag_bit"])
def test_no_two_protocols_share(field):
    assert len({getattr(entry, field) for entry in PROTOCOLS.values()}) == len(PROTOCOLS)


# The file, the line to add to, and what is added after it.
RECIPE = [
    ("core/settings.py", "class RoutingProtocol(StrEnum):", '    BEACON = "beacon"'),
    (
        "core/settings.py",
        "    TIMERS: ClassVar[TimerKeys]",
        """
@dataclass(frozen=True, slots=True)
class BeaconSettings(ProtocolSettings):
    TIMERS = TimerKeys("interval", "silence", 3)
    interval: Seconds = 5
    silence: Seconds = 15""",
    ),
    (
        "core/settings.py",
        "    ospf: OspfSettings = OspfSettings()",
        "    beacon: BeaconSettings = BeaconSettings()",
    ),
    (
        "protocols/registry.py",
        "PROTOCOLS: dict[str, ProtocolEntry] = {",
        """    RoutingProtocol.BEACON: ProtocolEntry(
        "beacon", "BeaconEngine", Transport(port=9), distance=200, route_protocol=250, tag_bit=7
    ),""",
    ),
]
# A and B speak the new protocol, encrypted, and B redistributes it into OSPF for C.
STORY = """
import json
from router_agent.config import parse_settings
from router_agent.core.addresses import Address
from router_agent.core.settings import RoutingProtocol
from router_agent.protocols.explain import explain
from router_agent.simulation import Simulation

file = {"beacon": {"interval": 1}, "redistribute": ["beacon"], "security": {"mode": "encrypt", "key": "x"}}
network = Simulation(settings=parse_settings(file))
network.connect("A", "B", protocol=RoutingProtocol.BEACON)
network.connect("B", "C")
network.converged()
seen = {name: network[name].route("10.255.0.1/32").source for name in "BC"}
seen["path"] = network.path("C", "A")
seen["why"] = explain(network["B"].router, Address.parse("10.255.0.1")).reasons[-1]
network.silence("A", "B")
seen["lost after"] = network.run_until(lambda: not network["C"].route("10.255.0.1/32"))
print(json.dumps(seen))
"""


def test_a_protocol_that_is_added_by_the_recipe_runs_beside_the_others(tmp_path):
    agent = tmp_path / "router_agent"
    shutil.copytree(project.ROOT / "router_agent", agent)
    shutil.copytree(project.ROOT / "tests/unit/agent/beacon", agent / "protocols/beacon")
    for name, line, addition in RECIPE:
        text = (agent / name).read_text()
        assert text.count(f"{line}\n") == 1
        (agent / name).write_text(text.replace(f"{line}\n", f"{line}\n{addition}\n"))
    run = subprocess.run(
        [sys.executable, "-c", STORY], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert run.stderr == ""
    seen = json.loads(run.stdout)
    assert 2 <= seen.pop("lost after") <= 4  # three of the file's intervals
    assert seen == {
        "B": "beacon",
        "C": "external-2",
        "path": ["C", "B", "A"],
        "why": "A beacon is heard only next door.",
    }
