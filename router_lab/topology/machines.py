"""Decides where each node runs, and what follows for its links, routes and timers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from ipaddress import collapse_addresses
from typing import Any

from router_agent.config.problems import did_you_mean
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.host.spec import CONTROLLER, ETHERNET_MTU, LEAST_IPV6_MTU, VXLAN_OVERHEAD, HostSpec
from router_lab.host.vm.accelerator import uses_kvm
from router_lab.host.vm.hypervisor import MOST_PORTS
from router_lab.topology.built import built_nodes
from router_lab.topology.families import Address, Family, host_route
from router_lab.topology.placement import place
from router_lab.topology.plan import Link, Provider, Site, StaticRoute
from router_lab.topology.schema import TopologySpec

_VM_MEMORY_MB, _VM_CPUS = 512, 1


class Machines:
    """The hosts of one topology, and each node's site. A machine that exists already is its own host."""

    def __init__(self, file: YamlFile, spec: TopologySpec, link_names: Sequence[str], lab: str) -> None:
        self._file, self._spec = file, spec
        self._folder = file.path.absolute().parent
        self._providers = {name: spec.provider_of(name) for name in spec.nodes}
        self.hosts: dict[str, HostSpec] = {}
        self._link_specs = dict(zip(link_names, spec.links, strict=True))
        self._host_names: dict[object, str] = {}
        self._read_hosts()
        for name in spec.nodes:
            self._read_node(name)
        self._check_links()
        self._placed = self._place(lab)

    def site(self, name: str) -> Site:
        node = self._spec.nodes[name]
        if not self._providers[name].is_vm:
            return Site(self._placed[name])
        return Site(self._placed[name], node.memory_mb or _VM_MEMORY_MB, node.cpus or _VM_CPUS)

    @property
    def emulated(self) -> bool:
        """Whether some VM may run without KVM. One on another host may, unless the file demands KVM."""
        hosts = {self._placed[name] for name, provider in self._providers.items() if provider.is_vm}
        if not hosts or self._spec.accelerator == "kvm":
            return False
        is_remote = any(name in self.hosts and self.hosts[name].login for name in hosts)
        return is_remote or not uses_kvm(self._spec.accelerator)

    def with_kind_and_mtu(self, links: Mapping[str, Link]) -> dict[str, Link]:
        fitted = {}
        for index, (name, link) in enumerate(links.items()):
            stated = self._link_specs[name]
            hosts = {self._placed[end.node] for end in link.ends}
            if any(self._providers[end.node] is Provider.SSH for end in link.ends):
                # Between such machines there is nearly always a switch, real or virtual.
                fitted[name] = replace(link, passes_carrier=bool(stated.cable), mtu=stated.mtu)
                continue
            mtus = [self.hosts[host].mtu - VXLAN_OVERHEAD for host in hosts] if len(hosts) > 1 else []
            if stated.mtu and mtus and stated.mtu > min(mtus):
                message = f'link "{name}" crosses hosts whose "mtu" leaves it at most {min(mtus)}.'
                self._file.complain(("links", index, "mtu"), message)
            elif Family.IPV6 in self._spec.families and mtus and min(mtus) < LEAST_IPV6_MTU:
                message = f'link "{name}" crosses hosts whose "mtu" leaves it at most {min(mtus)}'
                advice = f'IPv6 needs an "mtu" of at least {LEAST_IPV6_MTU + VXLAN_OVERHEAD} on the hosts'
                self._file.complain(("links", index), f"{message}. {advice}.")
            mtu = stated.mtu or min([ETHERNET_MTU, *mtus])
            fitted[name] = replace(link, passes_carrier=stated.cable is not False, mtu=mtu)
        return fitted

    def static_routes(
        self,
        name: str,
        routes: Sequence[StaticRoute],
        links: Iterable[Link],
        loopbacks: Iterable[Address],
        family: Family,
    ) -> tuple[StaticRoute, ...]:
        """An existing machine keeps its own default route, and gets routes to the lab's prefixes."""
        stated = {route.prefix_in(family) for route in self._spec.nodes[name].routes}
        default = next((route for route in routes if not route.to.prefixlen and route.to not in stated), None)
        if default is None or self._providers[name] is not Provider.SSH:
            return tuple(routes)
        others = [link.subnet for link in links if link.subnet and all(end.node != name for end in link.ends)]
        prefixes: list[Any] = [*others, *map(host_route, loopbacks)]
        blocks = collapse_addresses(prefixes)
        specific = (replace(default, to=block) for block in blocks if block not in stated)
        return (*(route for route in routes if route != default), *specific)

    def _read_hosts(self) -> None:
        for name, keys in self._spec.hosts.items():
            place = ("hosts", name)
            if name in self._spec.nodes:
                self._file.complain(place, f'"{name}" is the name of a host and of a node; rename one.')
            is_local = keys.ansible_connection == "local"
            if is_local and len(self._spec.hosts) > 1 and not (keys.address or keys.ansible_host):
                self._file.complain(place, f'host "{name}" needs an "address" at which the others reach it.')
            login = None if is_local else keys.login(name, self._folder)
            self._add_host(place, HostSpec(name, login, keys.address or keys.ansible_host or name, keys.mtu))

    def _add_host(self, place: KeyPath, host: HostSpec) -> None:
        where = host.login and (host.login.host.lower(), host.login.port or 22, host.login.options)
        if (first := self._host_names.setdefault(where, str(place[1]))) != place[1]:
            self._file.complain(place, f'"{place[1]}" and "{first}" are the same machine.')
        self.hosts[host.name] = host

    def _read_node(self, name: str) -> None:
        node, provider, place = self._spec.nodes[name], self._providers[name], ("nodes", name)
        if provider is Provider.SSH:
            if node.host:
                self._file.complain((*place, "host"), f'"{name}" exists already, so it cannot have a "host".')
            if not node.ansible_host:
                self._file.complain(place, f'"{name}" has the provider ssh, so it needs an "ansible_host".')
                return
            self._add_host(place, HostSpec(_own_host(name), node.login(name, self._folder)))
        elif node.host and node.host not in self._spec.hosts:
            hint = did_you_mean(node.host, self._spec.hosts)
            self._file.complain((*place, "host"), f'host "{node.host}" is not under hosts.{hint}')

    def _check_links(self) -> None:
        ports: Counter[str] = Counter()
        for index, (name, link) in enumerate(self._link_specs.items()):
            place = ("links", index)
            ports.update(link.nodes.keys())
            if link.cable and len(link.nodes) != 2:
                self._file.complain(
                    (*place, "cable"), f'link "{name}" cannot be a cable: a cable has two ends.'
                )
            existing = [node for node in link.nodes if self._providers[node] is Provider.SSH]
            if existing and (made := [node for node in link.nodes if node not in existing]):
                self._file.complain(
                    place,
                    f'link "{name}" cannot join "{existing[0]}", which exists already, '
                    f'to "{made[0]}", which the lab makes.',
                )
        for node, count in ports.items():
            if self._providers[node].is_vm and count > MOST_PORTS:
                self._file.complain(("nodes", node), f'"{node}" has {count} links; a VM takes {MOST_PORTS}.')

    def _place(self, lab: str) -> dict[str, str]:
        made = [name for name, provider in self._providers.items() if provider is not Provider.SSH]
        placed = {name: _own_host(name) for name in self._providers.keys() - set(made)}
        if not self._spec.hosts:
            return placed | dict.fromkeys(made, CONTROLLER)
        # A node that the file does not place stays where its disk is.
        built = {name: node.host for name, node in built_nodes(lab).items()}
        preferred = {name: self._spec.nodes[name].host or built.get(name, "") for name in made}
        pinned = {name: host for name, host in preferred.items() if host in self._spec.hosts}
        links = [list(link.nodes) for link in self._spec.links if not link.nodes.keys() & placed.keys()]
        return placed | place(made, links, list(self._spec.hosts), pinned)


def _own_host(node: str) -> str:
    """The host name of an existing machine. It cannot clash, since no name in a file has an "@"."""
    return f"{node}@login"
