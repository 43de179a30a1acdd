"""The same drawing in Graphviz's language. `neato -n` keeps its positions; other layouts choose their own."""

from __future__ import annotations

from router_lab.drawing.captions import captions_of
from router_lab.drawing.graphviz import new_graph
from router_lab.drawing.layout import layout
from router_lab.topology import Interface, Plan, Role


def dot(plan: Plan, *, addresses: bool = False) -> str:
    placed = layout(plan, captions_of(plan, addresses))

    def place(point: complex) -> str:
        return f"{point.real:.0f},{placed.height - point.imag:.0f}"

    def label(name: str, address: object) -> str:
        return rf"{name}\n{address}" if addresses and address else name

    def ports(**ends: Interface) -> dict[str, str]:
        return {key: label(end.name, end.address.ip) for key, end in ends.items() if addresses}

    graph = new_graph(name=plan.name, strict=False)
    graph.node_attr.update(fontname="sans-serif", fontsize=12)
    graph.edge_attr.update(fontname="sans-serif", fontsize=9, labeldistance=3)
    for name, node in plan.nodes.items():
        shape = "ellipse" if node.role is Role.ROUTER else "box"
        graph.add_node(name, label=label(name, node.loopback), shape=shape, pos=place(placed.nodes[name]))
    for name, link in plan.links.items():
        words, switch = label(name, link.subnet), f"link:{name}"
        if link.is_cable:
            one, other = link.ends
            graph.add_edge(one.node, other.node, label=words, **ports(taillabel=one, headlabel=other))
        else:
            graph.add_node(switch, label=words, shape="box", style="dashed", pos=place(placed.links[name]))
            for end in link.ends:
                graph.add_edge(end.node, switch, **ports(taillabel=end))
    return str(graph.to_string())
