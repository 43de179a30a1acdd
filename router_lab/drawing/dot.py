"""The same drawing in Graphviz's language. `neato -n` keeps its positions; other layouts choose their own."""

from __future__ import annotations

from collections.abc import Iterable

from router_lab.drawing.addresses import addresses_of, loopbacks_of, subnets_of
from router_lab.drawing.captions import captions_of
from router_lab.drawing.graphviz import new_graph
from router_lab.drawing.layout import layout
from router_lab.drawing.routing import reflectors_of, routing_of
from router_lab.topology import Interface, Plan, Role


def dot(plan: Plan, *, addresses: bool = False) -> str:
    placed, reflectors = layout(plan, captions_of(plan, addresses)), reflectors_of(plan)
    own_titles = {region.nodes[0]: region.title for region in placed.regions if not region.is_group}

    def place(point: complex) -> str:
        return f"{point.real:.0f},{placed.height - point.imag:.0f}"

    def label(name: str, own: Iterable[object], *notes: str) -> str:
        return r"\n".join(filter(None, (name, *notes, *map(str, own if addresses else ()))))

    def arrow(way: str, end: Interface) -> dict[str, str]:
        return {"dir": way} if end in placed.arrows else {}

    def ports(**ends: Interface) -> dict[str, str]:
        return {
            key: label(end.name, (each.ip for each in addresses_of(plan, end)))
            for key, end in ends.items()
            if addresses
        }

    graph = new_graph(name=plan.name, strict=False)
    graph.node_attr.update(fontname="sans-serif", fontsize=12)
    graph.edge_attr.update(fontname="sans-serif", fontsize=9, labeldistance=3)
    for name, node in plan.nodes.items():
        shape = "ellipse" if node.role is Role.ROUTER else "box"
        words = label(
            name, loopbacks_of(plan, node), own_titles.get(name, ""), "reflector" * (name in reflectors)
        )
        graph.add_node(name, label=words, shape=shape, pos=place(placed.nodes[name]))
    for name, routed in routing_of(plan).items():
        link = plan.links[name]
        words = label(name, subnets_of(plan, link), routed.protocols, routed.relationship)
        if link.is_cable:
            one, other = link.ends
            marks = ports(taillabel=one, headlabel=other) | arrow("back", one) | arrow("forward", other)
            graph.add_edge(one.node, other.node, label=words, **marks)
        else:
            switch = f"link:{name}"
            graph.add_node(switch, label=words, shape="box", style="dashed", pos=place(placed.links[name]))
            for end in link.ends:
                graph.add_edge(end.node, switch, **ports(taillabel=end), **arrow("back", end))
    for region, title in placed.titles.items():
        left, top, right, bottom = placed.regions[region].sides
        frame = f"{place(complex(left, bottom))},{place(complex(right, top))}"
        graph.add_subgraph(
            region.nodes, f"cluster_{region.asn}", label=region.title, bb=frame, lp=place(title)
        )
    return str(graph.to_string())
