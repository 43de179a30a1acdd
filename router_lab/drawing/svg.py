"""The picture. A page may rely on these parts:

<g id="link-NAME" class="link cable|switch" data-link>, with a <path class="end" data-node data-interface>
    for each end: half of a cable, or a spoke of a switch
<g id="label-NAME" class="label" data-link>, the link's words, which lie above all links
<g id="node-NAME" class="node router|client" data-node>

style.css knows the classes `down`, `path`, `dim`, `good`, `fair`, `poor` and `bad` on any of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib import resources

from router_lab.drawing.placement import NODE_HEIGHT, Layout, layout, node_width
from router_lab.topology import Interface, Link, Node, Plan, Role

_NAMED_UP_TO = 20  # links; with more, their names would hide the network
SPACING_WITH_ADDRESSES = 250
_LINE = 13


@dataclass(frozen=True, slots=True)
class Mark:
    css_class: str = ""
    label: str = ""  # written at the link or under the node
    title: str = ""  # shown on hover


def draw(
    plan: Plan,
    *,
    addresses: bool = False,
    links: Mapping[str, Mark] | None = None,
    nodes: Mapping[str, Mark] | None = None,
    ends: Mapping[Interface, Mark] | None = None,
    id_prefix: str = "",
    placed: Layout | None = None,
) -> str:
    """SVG that stands alone or inside HTML. `id_prefix` keeps two drawings on one page apart."""
    placed = placed or layout(plan, SPACING_WITH_ADDRESSES if addresses else None)
    pen = _Pen(placed, addresses, len(plan.links) <= _NAMED_UP_TO or addresses, id_prefix)
    marked = [(link, (links or {}).get(name, Mark())) for name, link in plan.links.items()]
    style = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    size = f'width="{placed.width}" height="{placed.height}" viewBox="0 0 {placed.width} {placed.height}"'
    size += f' style="--width: {placed.width}; --height: {placed.height}"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="topology" {size} role="group"'
            f' aria-label="The topology of {escape(plan.name)}">',
            f"<style>{style}</style>",
            *(pen.link(link, mark, ends or {}) for link, mark in marked),
            *(pen.label(link, mark) for link, mark in marked),
            *(pen.node(node, (nodes or {}).get(name, Mark())) for name, node in plan.nodes.items()),
            "</svg>\n",
        ]
    )


@dataclass(frozen=True, slots=True)
class _Pen:
    placed: Layout
    addresses: bool
    names: bool
    id_prefix: str

    def _group(self, kind: str, name: str, classes: str, mark: Mark, title: str, parts: Sequence[str]) -> str:
        data = f'data-{"node" if kind == "node" else "link"}="{escape(name)}"'
        classes = " ".join(filter(None, (kind, classes, mark.css_class)))
        head = f'<g id="{escape(f"{self.id_prefix}{kind}-{name}")}" class="{escape(classes)}" {data}>'
        return (
            f"{head}<title>{escape(' '.join(filter(None, (title, mark.title))))}</title>{''.join(parts)}</g>"
        )

    def link(self, link: Link, mark: Mark, ends: Mapping[Interface, Mark]) -> str:
        middle, parts = self.placed.links[link.name], []
        chord = self.placed.nodes[link.ends[-1].node] - self.placed.nodes[link.ends[0].node]
        for end, side in zip(link.ends, (-1, 1) if link.is_cable else [0] * len(link.ends), strict=True):
            own = ends.get(end, Mark())
            shape = f"M{_xy(self.placed.nodes[end.node])}Q{_xy(middle + chord * side / 4)} {_xy(middle)}"
            parts.append(
                f'<path class="{escape(f"end {own.css_class}".strip())}" data-node="{escape(end.node)}"'
                f' data-interface="{escape(end.name)}" d="{shape}">'
                f"<title>{escape(f'{end}, {end.address} on {link.name}. {own.title}'.strip())}</title></path>"
            )
        kind = "cable" if link.is_cable else "switch"
        return self._group("link", link.name, kind, mark, f"{link.name}, {link.subnet}.", parts)

    def label(self, link: Link, mark: Mark) -> str:
        middle = self.placed.links[link.name]
        lines = [
            ("name", link.name if self.names or not link.is_cable else ""),
            ("address", str(link.subnet) if self.addresses else ""),
            ("figure", mark.label),
        ]
        lines = [(kind, text) for kind, text in lines if text]
        parts = []
        chord = self.placed.nodes[link.ends[-1].node] - self.placed.nodes[link.ends[0].node]
        if self.addresses and link.is_cable and abs(chord.real) > 2 * abs(chord.imag):
            # Above the cable and clear of its ports' labels, however it slopes.
            middle -= 1j * (10 + _LINE * len(lines) / 2 + 60 * abs(chord.imag / chord.real))
        if lines:
            width = 10 + 6.9 * max(len(text) for _, text in lines)
            parts.append(_box(middle, width, 6 + _LINE * len(lines), 3))
            parts += _lines(middle, lines)
        parts += self._end_labels(link) if self.addresses else []
        kind = "cable" if link.is_cable else "switch"
        return self._group("label", link.name, kind, mark, f"{link.name}, {link.subnet}.", parts)

    def _end_labels(self, link: Link) -> Iterator[str]:
        for end in link.ends:
            start, middle = self.placed.nodes[end.node], self.placed.links[link.name]
            octets = str(end.address.ip).split(".")[min(3, link.subnet.prefixlen // 8) :]
            yield from _lines((start + middle) / 2, [("port", f"{end.name} .{'.'.join(octets)}")])

    def node(self, node: Node, mark: Mark) -> str:
        centre, is_router = self.placed.nodes[node.name], node.role is Role.ROUTER
        below = [("address", str(node.loopback))] if self.addresses and node.loopback else []
        below += [("figure", mark.label)] if mark.label else []
        parts = [
            _box(centre, node_width(node.name), NODE_HEIGHT, NODE_HEIGHT / 2 if is_router else 3),
            *_lines(centre, [("name", node.name)]),
            *_lines(centre + 1j * (NODE_HEIGHT + 4 + _LINE * len(below)) / 2, below),
        ]
        title = f"{node.name}, {node.daemon.value if node.routing else node.role.value}."
        return self._group("node", node.name, node.role.value, mark, title, parts)


def _xy(point: complex) -> str:
    return f"{point.real:.0f} {point.imag:.0f}"


def _box(centre: complex, width: float, height: float, radius: float) -> str:
    corner = f'x="{centre.real - width / 2:.1f}" y="{centre.imag - height / 2:.1f}"'
    return f'<rect {corner} width="{width:.1f}" height="{height:g}" rx="{radius:g}"/>'


def _lines(centre: complex, lines: Sequence[tuple[str, str]]) -> Iterator[str]:
    for number, (kind, text) in enumerate(lines):
        y = centre.imag + _LINE * (number - (len(lines) - 1) / 2)
        yield f'<text class="{kind}" x="{centre.real:.0f}" y="{y:.0f}" dy=".35em">{escape(text)}</text>'
