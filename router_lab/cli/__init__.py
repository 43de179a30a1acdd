"""The `routerlab` command.

options    what all commands take
endings    how they end when they are interrupted
warnings   tells of settings that have no effect
lifecycle  up, verify, down
failover   failover
playbook   runs an entry playbook and shows its progress
inspect    plan, status
shell      ssh
doctor     doctor
ui         ui
capture    capture
graph      graph
sim        sim
init       init
importing  import
grade      grade
schema     schema
selftest   test
"""

import click

from router_lab.cli import (
    capture,
    doctor,
    endings,
    failover,
    grade,
    graph,
    importing,
    init,
    inspect,
    lifecycle,
    schema,
    selftest,
    shell,
    sim,
    ui,
)
from router_lab.cli.options import command_name


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="routerlab")
def routerlab() -> None:
    """Build a lab of Debian routers, break it on purpose, and see what each failure cost."""


for _command in (
    *(lifecycle.up, lifecycle.verify, failover.failover, lifecycle.down),
    *(inspect.plan, inspect.status, shell.ssh, init.init, schema.schema, selftest.test),
    *(importing.import_, grade.grade),
    *(doctor.doctor, sim.sim),
    *(ui.ui, capture.capture, graph.graph),
):
    routerlab.add_command(_command)


def main() -> None:
    endings.prepare()
    routerlab(prog_name=command_name(), complete_var="_ROUTERLAB_COMPLETE")
