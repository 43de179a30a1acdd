"""The addresses that a user has added to nodes. Routes to them are not judged, since the plan has none.

A daemon may advertise such an address, so one node's routes are explained by another's addresses. The nodes
are asked only once a route leads to a prefix that the plan does not know.
"""

from __future__ import annotations

from collections.abc import Set
from ipaddress import ip_network
from weakref import WeakKeyDictionary

from router_lab.analysis import Expected
from router_lab.errors import LabError
from router_lab.observe import kernel
from router_lab.remote.parallel import for_each
from router_lab.remote.ssh import Hosts
from router_lab.topology import Plan
from router_lab.topology.families import Address, Family, InterfaceAddress, Network, default_route, host_route


def planned_addresses(plan: Plan) -> set[Address]:
    ends = {end.address.ip for link in plan.links.values() for end in link.ends}
    return ends | {node.loopback for node in plan.routers if node.loopback}


def added_prefixes(expected: Expected, routed: Set[Network]) -> set[Network]:
    """Those of the `routed` prefixes that are not the plan's, and are an added address or its subnet."""
    if expected not in _surveys:
        _surveys[expected] = _Survey(expected)
    return _surveys[expected].added_among(routed)


class _Survey:
    def __init__(self, expected: Expected) -> None:
        plan = expected.plan
        self._plan, self._nodes = plan, plan.nodes.keys() - expected.failures.off
        self._planned = {default_route(plan.family), *map(host_route, planned_addresses(plan))}
        self._planned |= {link.subnet for link in plan.links.values() if link.subnet}
        self._planned |= {route.to for node in plan.nodes.values() for route in node.routes}
        self._planned |= {prefix for _, prefix in expected.failures.announced}
        for bgp in filter(None, (node.bgp for node in plan.routers)):
            stated = *bgp.announce, *(each.prefix for each in bgp.aggregates)
            self._planned |= {ip_network(str(prefix)) for prefix in stated}
        self._added: set[Network] = set()
        self._sought: set[Network] = set()

    def added_among(self, routed: Set[Network]) -> set[Network]:
        unplanned = {prefix for prefix in routed if prefix not in self._planned}
        if unplanned - self._added - self._sought:
            with Hosts(self._plan) as hosts:
                for found in for_each(
                    lambda name: _addresses(hosts, name, self._plan.family), self._nodes
                ).values():
                    self._added |= {
                        prefix for each in found for prefix in (each.network, host_route(each.ip))
                    }
            self._sought |= unplanned
        return unplanned & self._added


def _addresses(hosts: Hosts, name: str, family: Family) -> list[InterfaceAddress]:
    try:
        found = kernel.addresses(hosts[name], family)
    except LabError:  # the checks of that node say why
        return []
    return [each for some in found.values() for each in some if not each.ip.is_loopback]


_surveys: WeakKeyDictionary[Expected, _Survey] = WeakKeyDictionary()
