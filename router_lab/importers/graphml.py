"""The syntax of GraphML (http://graphml.graphdrawing.org/primer/graphml-primer.html), on the expat parser.

The reader of networkx 3.6 does not serve. Without a word, it makes a node for an edge's mistyped end and
merges two nodes that have one id. As with GML, it also loses the edges' order and every line number.
"""

from __future__ import annotations

from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_DEPTH
from router_lab.importers.graph import Element, Graph


class GraphmlParser:
    def __init__(self, path: Path) -> None:
        self._path, self._graph = path, Graph()
        self._expat = expat.ParserCreate(namespace_separator=" ")
        self._expat.buffer_text = True
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._open, self._close
        self._expat.CharacterDataHandler = lambda text: self._text.append(text)
        # An entity can name a file or grow without bound, and no graph needs one.
        self._expat.EntityDeclHandler = lambda *_: self._refuse("it declares an XML entity")
        self._names: dict[str, str] = {}  # of the attributes, by their keys' ids
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._open_tags: list[tuple[str, dict[str, str]]] = []
        self._owners = [self._graph.attributes]  # of the data that is being read
        self._text: list[str] = []
        self._has_graph, self._skipped_lines = False, 0

    def parse(self, text: str) -> Graph:
        document = text.lstrip()  # expat allows nothing before an XML declaration
        self._skipped_lines = text.count("\n") - document.count("\n")
        try:
            self._expat.Parse(document, True)
        except expat.ExpatError as error:
            self._refuse(expat.ErrorString(error.code))
        return self._graph

    def _line(self) -> int:
        return self._skipped_lines + self._expat.CurrentLineNumber

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self._path}:{self._line()}: cannot be read as GraphML: {cause}.")

    def _open(self, name: str, given: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2].lower()
        self._open_tags.append((tag, given))
        self._text = []
        if len(self._open_tags) > MAX_DEPTH:
            self._refuse(f"it is nested over {MAX_DEPTH} deep")
        if tag == "key":
            self._names[given.get("id", "")] = given.get("attr.name", given.get("id", "")).lower()
        elif tag == "graph" and len(self._owners) == 1:
            if self._has_graph:
                self._refuse("it holds two graphs")
            self._has_graph, self._graph.directed = True, given.get("edgedefault") == "directed"
        elif tag in ("node", "edge"):
            own = ("id",) if tag == "node" else ("source", "target")
            element = Element(self._line(), {key: given.get(key, "") for key in own})
            (self._graph.nodes if tag == "node" else self._graph.edges).append(element)
            self._owners.append(element.attributes)
        elif tag == "geometry":  # yEd's
            self._owners[-1] |= {f"graphics.{axis}": given.get(axis, "") for axis in "xy"}
        elif tag in ("hyperedge", "port"):
            self._graph.attributes[f"<{tag}>"] = ""

    def _close(self, _: str) -> None:
        tag, given = self._open_tags.pop()
        text, self._text = "".join(self._text).strip(), []
        if tag in ("node", "edge"):
            attributes = self._owners.pop()
            attributes |= self._defaults[tag] | attributes
        elif tag == "data" and text:
            key = given.get("key", "")
            self._owners[-1].setdefault(self._names.get(key, key), text)
        elif tag == "nodelabel" and text:  # yEd's
            self._owners[-1].setdefault("label", text)
        elif tag == "default" and self._open_tags:
            key_tag = self._open_tags[-1][1]
            for kind, defaults in self._defaults.items():
                if key_tag.get("for", "all") in (kind, "all") and len(defaults) < MAX_DEPTH:
                    defaults[self._names.get(key_tag.get("id", ""), "")] = text
