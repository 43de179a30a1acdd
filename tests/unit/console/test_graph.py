import json
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from router_lab.cli import routerlab

TOPOLOGY = """
nodes: {Zürich: , node: , "1.5": , C1: {role: client}}
links:
  - {name: node, subnet: 10.1.0.0/24, nodes: {Zürich: 10.1.0.1, node: 10.1.0.2, "1.5": 10.1.0.3}}
  - {name: lan, subnet: 10.2.0.0/24, nodes: {Zürich: 10.2.0.1, C1: 10.2.0.10}}
"""


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "a.yml").write_text(TOPOLOGY, "utf-8")
    return lambda *words: CliRunner().invoke(
        routerlab, ["graph", "-i", str(tmp_path / "a.yml"), *map(str, words)]
    )


def words_in(svg):
    return {text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")}


def test_the_svg_has_every_name_and_address(graph):
    names = {"Zürich", "node", "1.5", "C1", "lan"}
    assert words_in(graph().stdout) >= names | {"10.1.0.0/24", "10.2.0.0/24", "eth1 .10", "10.255.0.1"}
    assert words_in(graph("--no-addresses").stdout) == names


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_reads_the_same_network(graph, tmp_path):
    assert graph("-o", tmp_path / "a.DOT").exit_code == 0
    read = json.loads(subprocess.check_output(["neato", "-n", "-Tjson0", tmp_path / "a.DOT"]))
    names = [each["name"] for each in read["objects"]]
    assert {(names[edge["tail"]], names[edge["head"]], edge["taillabel"]) for edge in read["edges"]} == {
        ("Zürich", "link:node", "eth1\\n10.1.0.1"),
        ("node", "link:node", "eth1\\n10.1.0.2"),
        ("1.5", "link:node", "eth1\\n10.1.0.3"),
        ("Zürich", "C1", "eth2\\n10.2.0.1"),
    }


@pytest.mark.parametrize(("name", "cause"), [("a.png", "must end in .svg"), ("no/a.svg", "No such file")])
def test_a_file_that_cannot_be_written_is_named(graph, tmp_path, name, cause):
    result = graph("-o", tmp_path / name)
    assert (result.exit_code, cause in result.output, (tmp_path / name).exists()) == (1, True, False)
