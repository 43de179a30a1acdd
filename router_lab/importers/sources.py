"""Recognises what a source is, and takes it through the stages."""

from __future__ import annotations

import os
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from router_agent.config.text import UnreadableText, read_text
from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_BYTES, YamlFile
from router_lab.importers.containerlab import ContainerlabReader
from router_lab.importers.draft import Draft, End, Link, Node
from router_lab.importers.encoding import encoding_of
from router_lab.importers.gml import parse_gml
from router_lab.importers.graph import GraphReader
from router_lab.importers.graphml import GraphmlParser
from router_lab.importers.kathara import read_kathara
from router_lab.importers.netlab import NetlabReader
from router_lab.importers.notes import Note, verdict_lines
from router_lab.importers.stages import settled
from router_lab.importers.switches import absorb_switches
from router_lab.importers.writing import write_topology
from router_lab.topology import Plan, catalog, load_plan
from router_lab.topology.families import Family
from router_lab.topology.schema import MAX_LINKS, MAX_NODES

_IN_A_FOLDER = ("lab.conf", "*.clab.y*ml", "topology.y*ml")
_WITH_CONFIGURATIONS = ("Kathará", "containerlab")
_KATHARA = re.compile(r"(?m)^[ \t]*(\w{1,64} ?\[ ?\w{1,64} ?\] ?=|LAB_\w{1,64}=)")
_GML = re.compile(r"(?im)^[ \t]*graph\s{0,64}\[")


@dataclass(frozen=True, slots=True)
class Imported:
    format: str
    text: str  # of a topology file
    remarks: tuple[Note, ...]  # on what was left out, changed or renamed
    plan: Plan

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(str, self.remarks))

    @property
    def differences(self) -> tuple[Note, ...]:
        return tuple(note for note in self.remarks if note.differs)

    @property
    def verdict(self) -> str:
        return "differs" if self.differences else "kept"


def import_topology(source: str, name: str | None = None, as_is: bool = False) -> Imported:
    """Raises InputError if `source` cannot be read. What is returned has passed the lab's validation."""
    kind, origin, drafts = _repaired(source, name, as_is)
    may_gain = not as_is and kind in _WITH_CONFIGURATIONS
    remarks = drafts[0].notes.listed(_repaired(source, name, as_is=True)[2][0].notes if may_gain else None)
    text = write_topology(drafts, [f"Imported from {origin}", *verdict_lines(remarks)])
    return Imported(kind, text, remarks, _validated(source, text))


def _repaired(source: str, name: str | None, as_is: bool) -> tuple[str, str, list[Draft]]:
    if catalog.is_named(source):
        kind, draft, origin = source.partition(":")[0].lower(), _named(source), source
        drafts = [draft]
    else:
        path = _file_of(Path(source))
        try:
            kind, draft = _read(path, as_is, Family.IPV4)
            drafts = [draft, _read(path, as_is, Family.IPV6)[1]] if draft.has_other_family else [draft]
        except UnreadableText as error:  # the source, or a file that it refers to
            raise InputError(str(error)) from None
        origin = f"{kind}, {path.name}"
    if as_is and draft.is_graph:
        draft.notes.left_out("--as-is, since a graph has no configurations", harmless=True)
    for each in drafts:
        each.name = name or each.name
        absorb_switches(each)
    if not 0 < len(draft.nodes) <= MAX_NODES or len(draft.links) > MAX_LINKS:
        raise InputError(
            f"{source}: has {len(draft.nodes):,} nodes and {len(draft.links):,} links; "
            f"a lab has 1 to {MAX_NODES:,} nodes and at most {MAX_LINKS:,} links."
        )
    return kind, origin, settled(drafts, lambda chosen: _validated(source, write_topology(chosen, [])))


def _named(source: str) -> Draft:
    try:
        shape = catalog.named_network(source)
    except ValueError as error:
        raise InputError(f"{source[:100]}: {error}") from None
    nodes = {name: Node(name, position=position) for name, position in shape.positions.items()}
    links = [Link([End(nodes[name]) for name in cable]) for cable in shape.cables]
    draft = Draft(shape.name, list(nodes.values()), links, is_graph=True)
    draft.demands = source if shape.demands else None
    if shape.omitted:
        draft.notes.left_out(shape.omitted, harmless=True)
    return draft


def _file_of(path: Path) -> Path:
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for some names)
        return path
    for pattern in _IN_A_FOLDER:
        if len(found := sorted(path.glob(pattern))) > 1:
            raise InputError(f"{path}: holds {found[0].name} and {found[1].name}. Name one of them.")
        if found:
            return found[0]
    raise InputError(f"{path}: holds no lab.conf, *.clab.yml or topology.yml.")


def _read(path: Path, as_is: bool, family: Family) -> tuple[str, Draft]:
    text = read_text(path, MAX_BYTES, encoding_of)
    if text.lstrip().startswith("<"):
        return "GraphML", GraphReader(path).read(GraphmlParser(path).parse(text))
    if path.suffix.lower() not in (".yml", ".yaml"):
        if _GML.search(text):
            return "GML", GraphReader(path).read(parse_gml(path, text))
        if _KATHARA.search(text):
            return "Kathará", read_kathara(path, text, as_is, family)
    file = YamlFile(path)
    keys = {key.lower().partition(".")[0] for key in file.data} if isinstance(file.data, dict) else set()
    if "topology" in keys:
        return "containerlab", ContainerlabReader(file, as_is, family).read()
    if keys & {"nodes", "groups"}:
        return "netlab", NetlabReader(file, as_is, family).read()
    raise InputError(f"{path}: is not a netlab, containerlab, Kathará, GML or GraphML topology.")


def _validated(source: str, text: str) -> Plan:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "imported.yml")
        path.write_text(text, "utf-8")
        try:
            return load_plan(path)
        except InputError as error:
            causes = re.sub(rf"(?m)^{re.escape(str(path))}(:\d+)?:", " ", str(error))
            raise InputError(f"{source}: a lab cannot be made of it:\n{causes}") from None
