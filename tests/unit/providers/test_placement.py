import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from router_lab.topology.placement import crossing, place


def placed(graph, hosts, pinned=None):
    """With the nodes shuffled, so that the file's order is no help."""
    nodes = [str(node) for node in graph]
    random.Random(1).shuffle(nodes)
    links = [[str(one), str(other)] for one, other in graph.edges()]
    return place(nodes, links, hosts, pinned or {}), links


@pytest.mark.parametrize(
    ("graph", "hosts", "fewest"),
    [
        (nx.cycle_graph(30), "abc", 3),
        (nx.barbell_graph(6, 0), "ab", 1),
        (nx.ring_of_cliques(4, 5), "abcd", 4),
        (nx.grid_2d_graph(4, 10), "ab", 4),
        (nx.empty_graph(6), "abc", 0),
    ],
)
def test_the_fewest_links_cross_where_that_number_is_known(graph, hosts, fewest):
    result, links = placed(graph, hosts)
    assert crossing(links, result) == fewest
    assert set(Counter(result.values()).values()) == {len(graph) // len(hosts)}


@pytest.mark.parametrize("seed", range(10))
def test_small_networks_are_within_one_link_of_the_best_split(seed):
    result, links = placed(nx.gnm_random_graph(12, 20, seed), "ab")
    splits = ({node: node in half for node in result} for half in combinations(result, 6))
    assert crossing(links, result) <= 1 + min(crossing(links, split) for split in splits)


def test_pinned_nodes_stay_and_draw_their_neighbours():
    result, _ = placed(nx.path_graph(6), "ab", {"0": "b", "5": "a"})
    assert [result[str(node)] for node in range(6)] == list("bbbaaa")


def test_free_nodes_fill_the_hosts_that_pins_left_empty():
    result, _ = placed(nx.path_graph(6), "ab", dict.fromkeys("0123", "a"))
    assert result["4"] == result["5"] == "b"


def test_there_may_be_more_hosts_than_nodes():
    assert sorted(placed(nx.path_graph(2), "abc")[0].values()) == ["a", "b"]


def test_a_thousand_routers_mostly_keep_their_links_on_one_host():
    result, links = placed(nx.grid_2d_graph(25, 40), [f"h{number}" for number in range(10)])
    assert crossing(links, result) < len(links) / 7  # at random, nine in ten would cross
