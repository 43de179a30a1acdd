"""A run of four steps with made-up figures, under a name that a page could mistake for markup."""

import re
from dataclasses import replace

from router_lab import project
from router_lab.failover.results import FlowResult, RouteChange, Status, StepResult, Transfer
from router_lab.failover.verdict import judged
from router_lab.scenarios import Flow, Transport
from router_lab.topology import load_plan

NAME = "<script>alert(1)</script> & {{ 7*7 }} [red]"
TEXT = f"""
name: "{NAME}"
steps:
  - {{shut: {{node: R2, link: west}}, expect: {{outage_ms: 100}}}}
  - restore: all
  - {{cut: far, expect: {{outage_ms: 100}}}}
  - {{power_off: R1, expect: {{lost: 0, unreachable: 1}}}}
"""


def lab_of_example(path):
    """The topology that the first line of an example scenario names, or the default one."""
    named = re.match(r"# For (inventory/\S+\.yml)\.\n", path.read_text("utf-8"))
    return load_plan(project.ROOT / (named[1] if named else project.DEFAULT_TOPOLOGY))


def flow(outage_ms):
    status = Status.UNREACHABLE if outage_ms is None else Status.DELIVERED
    lost = 900 if outage_ms is None else outage_ms
    before, after = [("C1", ""), ("R1", "lan1"), ("R2", "west")], [("C1", ""), ("R1", "lan1"), ("R4", "west")]
    figures = (1000, lost, 0, 0, 0, outage_ms, outage_ms, 0.1, [(0, lost)] if lost else [])
    return FlowResult(Flow("C1", "C3"), status, *figures, before, after, outage_ms is None, None)


def transfer(**changes):
    figures = replace(Transfer(100, 40, 9.5, longest_stall_ms=620, backoff_ms=400, resets=0), **changes)
    tcp = Flow("C1", "C3", Transport.TCP, 100)
    return replace(flow(3), flow=tcp, outage_ms=None, losses=[(0, 620)], transfer=figures)


def result(step, outage_ms):
    changes = [RouteChange(5, "R1", "10.3.0.0/24", ["10.1.0.4 on eth1"])]
    return judged(StepResult(step, 5, [0], (-100, 900), 1000, [flow(outage_ms)], changes, []))
