"""Draws a plan as SVG. A page may rely on these parts:

<g class="region" data-as>, the frame of an AS or of one of its nodes, which lies below all else
<g id="link-NAME" class="link cable|switch" data-link>, with a <path class="end" data-node data-interface>
    for each end, from its node's centre: half of a cable, or a spoke of a switch
<g id="label-NAME" class="label" data-link>, the link's words, which lie above all links
<g id="node-NAME" class="node router|client" data-node>

style.css knows the classes `down`, `path`, `dim`, `good`, `fair`, `poor` and `bad` on any of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib import resources

from router_lab.drawing.addresses import addresses_of, subnets_of
from router_lab.drawing.attempt import ARROW, Layout
from router_lab.drawing.captions import Caption, Captions, captions_of
from router_lab.drawing.geometry import Box
from router_lab.drawing.layout import layout
from router_lab.drawing.regions import Region
from router_lab.topology import Interface, Link, Node, Plan, Role

_TINTS = 8  # in style.css


@dataclass(frozen=True, slots=True)
class Highlight:
    css_class: str = ""
    label: str = ""  # written at the link or in the node's box
    title: str = ""  # shown on hover


def draw(
    plan: Plan,
    *,
    addresses: bool = False,
    links: Mapping[str, Highlight] | None = None,
    nodes: Mapping[str, Highlight] | None = None,
    ends: Mapping[Interface, Highlight] | None = None,
    id_prefix: str = "",
) -> str:
    """SVG that stands alone or inside HTML. `id_prefix` keeps two drawings on one page apart."""
    captions = captions_of(plan, addresses, _figures(nodes), _figures(links))
    placed = layout(plan, captions)
    writer = _SvgWriter(plan, placed, captions, id_prefix)
    highlighted = [(link, (links or {}).get(name, Highlight())) for name, link in plan.links.items()]
    style = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    style += resources.files(__package__).joinpath("bgp.css").read_text("utf-8") if captions.regions else ""
    tints = {asn: f"tint{number % _TINTS}" for number, asn in enumerate(plan.autonomous_systems)}
    size = f'width="{placed.width}" height="{placed.height}" viewBox="0 0 {placed.width} {placed.height}"'
    size += f' style="--width: {placed.width}; --height: {placed.height}"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="topology" {size} role="group"'
            f' aria-label="The topology of {escape(plan.name)}">',
            f"<style>{style}</style>",
            *(writer.region(region, tints[region.asn]) for region in placed.regions),
            *(writer.link(link, highlight, ends or {}) for link, highlight in highlighted),
            *(writer.title(region, tints[region.asn]) for region in placed.titles),
            *(writer.label(link, highlight) for link, highlight in highlighted),
            *(writer.node(node, (nodes or {}).get(name, Highlight())) for name, node in plan.nodes.items()),
            *_caption(placed.legend, captions.legend, 3),
            "</svg>\n",
        ]
    )


def _figures(highlights: Mapping[str, Highlight] | None) -> dict[str, str]:
    return {name: highlight.label for name, highlight in (highlights or {}).items()}


@dataclass(frozen=True, slots=True)
class _SvgWriter:
    plan: Plan
    placed: Layout
    captions: Captions
    id_prefix: str

    def _group(
        self, kind: str, name: str, classes: str, highlight: Highlight, title: str, parts: Sequence[str]
    ) -> str:
        data = f'data-{"node" if kind == "node" else "link"}="{escape(name)}"'
        classes = " ".join(filter(None, (kind, classes, highlight.css_class)))
        head = f'<g id="{escape(f"{self.id_prefix}{kind}-{name}")}" class="{escape(classes)}" {data}>'
        title = " ".join(filter(None, (title, highlight.title)))
        return f"{head}<title>{escape(title)}</title>{''.join(parts)}</g>"

    def region(self, region: Region, tint: str) -> str:
        frame = _rectangle(self.placed.regions[region], 16, "frame" if region.is_group else "rim")
        return f'<g class="region {tint}" data-as="{region.asn}"><title>{region.title}</title>{frame}</g>'

    def title(self, region: Region, tint: str) -> str:
        parts = _caption(self.placed.titles[region], self.captions.regions[region], 3)
        return f'<g id="{escape(self.id_prefix)}as-{region.asn}" class="heading {tint}">{"".join(parts)}</g>'

    def link(self, link: Link, highlight: Highlight, ends: Mapping[Interface, Highlight]) -> str:
        parts = []
        for end in link.ends:
            own = ends.get(end, Highlight())
            shape = _shape(self.placed.ends[end])
            addresses = "".join(f", {each}" for each in addresses_of(self.plan, end))
            parts.append(
                f'<path class="{escape(f"end {own.css_class}".strip())}" data-node="{escape(end.node)}"'
                f' data-interface="{escape(end.name)}" d="{shape}">'
                f"<title>{escape(f'{end}{addresses} on {link.name}. {own.title}'.strip())}</title></path>"
            )
        kind = "cable" if link.is_cable else "switch"
        return self._group("link", link.name, kind, highlight, self._about(link), parts)

    def _about(self, link: Link) -> str:
        return f"{link.name}, {', '.join(subnets_of(self.plan, link))}."

    def label(self, link: Link, highlight: Highlight) -> str:
        parts = [*_caption(self.placed.links[link.name], self.captions.links[link.name], 3)]
        for end in (end for end in link.ends if end in self.placed.ports):
            parts += _caption(self.placed.ports[end], self.captions.ports[end], 3, "port-plate")
        parts += [_arrow(*self.placed.arrows[end]) for end in link.ends if end in self.placed.arrows]
        kind = "cable" if link.is_cable else "switch"
        return self._group("label", link.name, kind, highlight, self._about(link), parts)

    def node(self, node: Node, highlight: Highlight) -> str:
        radius = 13 if node.role is Role.ROUTER else 3
        parts = [*_caption(self.placed.nodes[node.name], self.captions.nodes[node.name], radius)]
        title = f"{node.name}, {node.daemon.value if node.runs_daemon else node.role.value}."
        return self._group("node", node.name, node.role.value, highlight, title, parts)


def _shape(points: Iterable[complex]) -> str:
    return "M" + "L".join(f"{point.real:.1f} {point.imag:.1f}" for point in points)


def _arrow(centre: complex, way: complex) -> str:
    corners = (centre + way * corner * ARROW.real / 2 for corner in (1.2, -1 + 0.9j, -1 - 0.9j))
    return f'<path class="provider" d="{_shape(corners)}Z"/>'


def _rectangle(box: Box, radius: int, css_class: str) -> str:
    corner, size = box.corners[0], box.size
    return (
        f'<rect class="{css_class}" x="{corner.real:.1f}" y="{corner.imag:.1f}"'
        f' width="{size.real:.1f}" height="{size.imag:g}" rx="{radius}"/>'
    )


def _caption(centre: complex, caption: Caption, radius: int, css_class: str = "plate") -> Iterator[str]:
    if not caption.lines:
        return
    box = Box(centre, caption.size)
    yield _rectangle(box, radius, css_class)
    top = box.corners[0].imag + caption.padding.imag / 2
    for line in caption.lines:
        yield (
            f'<text class="{line.kind}" x="{centre.real:.1f}" y="{top + line.height / 2:.1f}" dy=".35em"'
            f' font-size="{line.size}" textLength="{line.width:.1f}" lengthAdjust="spacingAndGlyphs">'
            f"{escape(line.text)}</text>"
        )
        top += line.height
