"""The same drawing in Graphviz's language. `neato -n` keeps its places; other layouts choose their own."""

from __future__ import annotations

from router_lab.drawing.captions import captions_of
from router_lab.drawing.layout import layout
from router_lab.topology import Interface, Plan, Role


def dot(plan: Plan, *, addresses: bool = False) -> str:
    placed = layout(plan, captions_of(plan, addresses))

    def place(point: complex) -> str:
        return f'pos="{point.real:.0f},{placed.height - point.imag:.0f}"'

    def label(name: str, address: object) -> str:
        return _quoted(name, *([str(address)] if addresses and address else []))

    def port(key: str, end: Interface) -> str:
        return f"{key}={_quoted(end.name, str(end.address.ip))}" if addresses else ""

    def statement(subject: str, *attributes: str) -> str:
        return f"  {subject} [{', '.join(filter(None, attributes))}];"

    lines = [
        f"graph {_quoted(plan.name)} {{",
        statement("node", 'fontname="sans-serif"', "fontsize=12"),
        statement("edge", 'fontname="sans-serif"', "fontsize=9", "labeldistance=3"),
    ]
    for name, node in plan.nodes.items():
        shape = "shape=ellipse" if node.role is Role.ROUTER else "shape=box"
        lines.append(
            statement(_quoted(name), f"label={label(name, node.loopback)}", shape, place(placed.nodes[name]))
        )
    for name, link in plan.links.items():
        words = f"label={label(name, link.subnet)}"
        if link.is_cable:
            one, other = link.ends
            ends = f"{_quoted(one.node)} -- {_quoted(other.node)}"
            lines.append(statement(ends, words, port("taillabel", one), port("headlabel", other)))
        else:
            switch = _quoted(f"link:{name}")
            lines.append(statement(switch, words, "shape=box", "style=dashed", place(placed.links[name])))
            lines += [
                statement(f"{_quoted(end.node)} -- {switch}", port("taillabel", end)) for end in link.ends
            ]
    return "\n".join([*lines, "}\n"])


def _quoted(*lines: str) -> str:
    return '"' + "\\n".join(line.replace("\\", "\\\\").replace('"', '\\"') for line in lines) + '"'
