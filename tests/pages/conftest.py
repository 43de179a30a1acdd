"""The report, the simulator's page, the dashboard and the drawings in a real browser, with no lab."""

from tests.unit.dashboard.conftest import unbuilt
from tests.unit.faults.conftest import lab, run, scenario, topology
from tests.unit.sim.conftest import sim, written

__all__ = ["lab", "run", "scenario", "sim", "topology", "unbuilt", "written"]
