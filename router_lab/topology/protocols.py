"""Decides which IGP runs on each link, and which is each router's main one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from router_lab.files.yaml_file import YamlFile
from router_lab.topology.plan import Protocol, Role
from router_lab.topology.sections import LinkSpec, NodeSpec


class Protocols:
    """The most specific key wins: a link's, then that of one of its routers, then the lab's."""

    def __init__(self, nodes: Mapping[str, NodeSpec], links: Sequence[LinkSpec], default: Protocol) -> None:
        self._nodes, self._links, self._default = nodes, links, default
        self._routers = [
            [name for name in link.nodes if name in nodes and nodes[name].role is Role.ROUTER]
            for link in links
        ]
        self._links_of: dict[str, list[int]] = defaultdict(list)
        for index, routers in enumerate(self._routers):
            for name in routers:
                self._links_of[name].append(index)
        self._of_links = [self._of_link(index) for index in range(len(links))]
        self._main = {name: self._find_main(name) for name in nodes}

    def main(self, node: str) -> Protocol:
        """The one that advertises its loopback, and the links on which it is the only router."""
        return self._main[node]

    def on(self, link: int, node: str) -> Protocol:
        """That of a node's end of a link."""
        if self._main[node] is Protocol.NONE or not self._links[link].takes_igp(node):
            return Protocol.NONE
        return self._stated_on(link, node) or self._main[node]

    def of(self, node: str) -> list[Protocol]:
        """All that a router runs, the main one first."""
        found = dict.fromkeys([self._main[node], *(self.on(index, node) for index in self._links_of[node])])
        return [each for each in found if each is not Protocol.NONE]

    def is_between_ases(self, link: int) -> bool:
        return len({self._nodes[name].as_ for name in self._routers[link]} - {None}) > 1

    def of_the_lab(self) -> list[Protocol]:
        """Those in the settings that the lab writes. The file's own comes first."""
        routers = [name for name, node in self._nodes.items() if node.role is Role.ROUTER and not node.config]
        found = dict.fromkeys(protocol for name in routers for protocol in self.of(name))
        if not routers and self._default is not Protocol.NONE:
            return [self._default]
        return sorted(found, key=lambda protocol: protocol is not self._default)

    def check(self, file: YamlFile, link_names: list[str]) -> None:
        for index, name in enumerate(link_names):
            wishes = list(self._wishes(index).items())
            if wishes[1:] and not self._links[index].protocol and not self.is_between_ases(index):
                (first, one), (second, other) = wishes[:2]
                clash = f'"{one}" runs {first} and "{other}" runs {second}'
                file.complain(("links", index), f'{clash}, so link "{name}" needs a "protocol" of its own.')
        for name, node in self._nodes.items():
            if Protocol.ISIS in (found := self.of(name)) and found[1:] and not node.config:
                why = 'IS-IS can share a router only with BGP. For more, give the router its own "config"'
                file.complain(("nodes", name), f'"{name}" would run {" and ".join(found)}, but {why}.')

    def _wishes(self, link: int) -> dict[Protocol, str]:
        """The protocols that a link's routers state, each with one that does."""
        return {
            node.protocol: name
            for name in self._routers[link]
            if (node := self._nodes[name]).protocol and node.protocol is not Protocol.NONE
            if not node.config and self._links[link].takes_igp(name)
        }

    def _of_link(self, link: int) -> Protocol | None:
        """None: it has one router, whose main protocol it gets."""
        if stated := self._links[link].protocol:
            return stated
        if len(self._routers[link]) < 2:
            return None
        return Protocol.NONE if self.is_between_ases(link) else next(iter(self._wishes(link)), self._default)

    def _stated_on(self, link: int, node: str) -> Protocol | None:
        """In a lab with no protocol, a router does not take up its neighbour's."""
        is_left_out = not self._links[link].protocol and self._inherited(node) is Protocol.NONE
        return Protocol.NONE if is_left_out else self._of_links[link]

    def _inherited(self, node: str) -> Protocol:
        return self._nodes[node].protocol or self._default

    def _find_main(self, name: str) -> Protocol:
        node = self._nodes[name]
        if node.role is Role.CLIENT or node.protocol is Protocol.NONE:
            return Protocol.NONE
        routed = (index for index in self._links_of[name] if self._links[index].takes_igp(name))
        used = [
            each for index in routed if (each := self._stated_on(index, name)) not in (None, Protocol.NONE)
        ]
        if not used and node.as_ and not node.protocol:  # it is alone in its AS
            return Protocol.NONE
        return used[0] if used and used[0] and self._inherited(name) not in used else self._inherited(name)
