"""The labs on this machine, as anyone may see them."""

from __future__ import annotations

from router_lab.errors import LabError
from router_lab.host.layout import LABS
from router_lab.host.operations import PROVIDERS
from router_lab.host.programs import HostError
from router_lab.host.spec import LabSpec, NodeSpec


def built_labs() -> list[LabSpec]:
    try:
        return [lab for folder in sorted(LABS.glob("*")) if (lab := LabSpec.load(folder.name))]
    except HostError as error:
        raise LabError(str(error)) from None


def is_running(lab: LabSpec, node: NodeSpec) -> bool:
    return PROVIDERS[node.provider](lab, node).is_running()
