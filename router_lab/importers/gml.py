"""The syntax of GML: keys, each with a number, a string or a bracketed list of more.

The reader of networkx 3.6 does not serve. It refuses the Topology Zoo's Pacificwave unless the text is
edited first. It returns edges by node and not in the file's order, which numbers a lab's interfaces and
subnets: 2 of 3 links moved in a small file. And it keeps no line for an error to name.
"""

from __future__ import annotations

import html
import re
from pathlib import Path

from router_agent.config.problems import shorten
from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_DEPTH
from router_lab.importers.graph import Element, Graph

_TOKEN = re.compile(r'"[^"]*"?|#[^\n]*|[\[\]\n]|[^\s\[\]"]+')


def parse_gml(path: Path, text: str) -> Graph:
    graph, graphs = Graph(), 0
    lists: list[str] = []  # the keys of those that are open
    key, line = None, 1

    def refusal(cause: str) -> InputError:
        return InputError(f"{path}:{line}: this is not GML: {cause}.")

    for found in _TOKEN.finditer(text):
        token = found[0]
        if token[0] in "#\n":
            pass
        elif key is None and token == "]" and lists:
            lists.pop()
        elif key is None:
            if not re.fullmatch(r"[^\W\d][\w.-]*", token):
                raise refusal(f"{shorten(token)} stands where a key should")
            key = token.lower()
        elif token == "[":
            lists.append(key)
            graphs += lists == ["graph"]
            if len(lists) > MAX_DEPTH or graphs > 1:
                raise refusal("it holds two graphs" if graphs > 1 else f"it is nested over {MAX_DEPTH} deep")
            if lists in (["graph", "node"], ["graph", "edge"]):
                (graph.nodes if key == "node" else graph.edges).append(Element(line))
            key = None
        elif token == "]" or token.count('"') == 1:
            raise refusal(f'"{shorten(key)}" has no value' if token == "]" else "a string is never closed")
        else:
            _store(graph, [*lists, key], html.unescape(token.strip('"')).strip())
            key = None
        line += token.count("\n")
    if lists or key:
        raise refusal('it ends before its last "]"')
    graph.directed = graph.attributes.pop("directed", "0") == "1"
    graph.attributes.pop("multigraph", None)
    return graph


def _store(graph: Graph, keys: list[str], value: str) -> None:
    match keys:
        case ["graph", "node" | "edge" as kind, *rest] if rest:
            (graph.nodes if kind == "node" else graph.edges)[-1].attributes.setdefault(".".join(rest), value)
        case ["graph", *rest] | rest:
            graph.attributes.setdefault(".".join(rest), value)
