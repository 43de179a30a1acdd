"""The keys at the top of a topology file."""

from __future__ import annotations

from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from router_lab.files.validation import Keyword, Section
from router_lab.host.debian import DEFAULT_DEBIAN
from router_lab.host.vm.domain import DEFAULT_URI
from router_lab.topology import machine_keys, names
from router_lab.topology.families import Family
from router_lab.topology.plan import Daemon, Judgement, Protocol, Provider, Role
from router_lab.topology.protocols import Protocols
from router_lab.topology.sections import LinkSpec, NodeSpec, ReachSpec
from router_lab.topology.values import AgentSettings, Cost, Packages, in_order, listed, or_list

MAX_NODES = 20_000
MAX_HOSTS = 250
MAX_LINKS = 60_000


class TopologySpec(Section):
    name: Annotated[str, AfterValidator(names.lab_name)] | None = None
    base: str | None = None
    families: Annotated[
        tuple[Annotated[Family, Keyword], ...],
        BeforeValidator(listed, Family | list[Family]),
        AfterValidator(in_order),
        Field(min_length=1),
    ] = (Family.IPV4,)
    provider: Annotated[Provider, Keyword] = Provider.CONTAINER
    accelerator: machine_keys.Accelerator = "auto"
    libvirt_uri: machine_keys.LibvirtUri = DEFAULT_URI
    hosts: Annotated[
        dict[Annotated[str, AfterValidator(names.node_name)], machine_keys.HostKeys],
        or_list(machine_keys.HostKeys),
        Field(max_length=MAX_HOSTS, default_factory=dict),
    ]
    protocol: Annotated[Protocol, Keyword] = Protocol.OSPF
    daemon: Annotated[Daemon, Keyword] = Daemon.AGENT
    program: str | None = None
    debian: machine_keys.Debian = DEFAULT_DEBIAN
    packages: Packages = ()
    agent: AgentSettings = Field(default_factory=dict)
    nodes: Annotated[
        dict[Annotated[str, AfterValidator(names.node_name)], NodeSpec],
        or_list(NodeSpec),
        Field(min_length=1, max_length=MAX_NODES),
    ]
    links: Annotated[tuple[LinkSpec, ...], Field(max_length=MAX_LINKS)]
    costs: dict[str, dict[str, Cost]] = Field(default_factory=dict)  # by link, then by node
    demands: str | None = None
    must_reach: tuple[ReachSpec, ...] = ()
    must_not_reach: tuple[ReachSpec, ...] = ()
    judged_by: Annotated[Judgement, Keyword] | None = None

    def provider_of(self, node: str) -> Provider:
        return self.nodes[node].provider or self.provider

    def with_daemon(self, daemon: Daemon) -> TopologySpec:
        """A router with its own configuration keeps the daemon that it is written for."""
        nodes = {
            name: node
            if self.daemon_of(name) is Daemon.NONE or node.config or node.extra_config
            else node.model_copy(update={"daemon": daemon})
            for name, node in self.nodes.items()
        }
        return self.model_copy(update={"nodes": nodes})

    def daemon_of(self, node: str) -> Daemon:
        """With no IGP, a daemon runs only for BGP, or for a configuration that the user wrote."""
        spec, protocol = self.nodes[node], self.protocols.main(node)
        has_other_work = spec.as_ or spec.config or spec.extra_config
        if spec.role is Role.CLIENT or (protocol is Protocol.NONE and not has_other_work):
            return Daemon.NONE
        needs_frr = Protocol.ISIS in (protocol, self.protocol) and "daemon" not in self.model_fields_set
        return spec.daemon or (Daemon.FRR if needs_frr else self.daemon)

    def is_left_to_the_user(self, node: str) -> bool:
        """Whether a router's routing comes from its `config`, or is made by hand under `daemon: none`."""
        spec = self.nodes[node]
        return spec.role is Role.ROUTER and (bool(spec.config) or (spec.daemon or self.daemon) is Daemon.NONE)

    @cached_property
    def protocols(self) -> Protocols:
        return Protocols(self.nodes, self.links, self.protocol)
