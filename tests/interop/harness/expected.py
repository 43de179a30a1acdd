"""The routes that networkx expects: shortest paths over one flat graph of the running routers."""

import networkx as nx

from .waiting import TIMEOUT, wait_for_value


def routers(network):
    return [node for node in network.nodes if node.daemon and node.daemon.processes]


def shortest_paths(network, running=None):
    """For each router, the gateways towards every other loopback that it can reach."""
    running = running or routers(network)
    hops = [
        (near, far)
        for segment in network.segments
        if not segment.silent
        for near in segment.with_carrier()
        for far in segment.with_carrier()
        if near is not far and near.node in running and far.node in running
    ]
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(running)
    graph.add_weighted_edges_from((near.node, far.node, near.cost) for near, far in hops)
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    tables = {node: {} for node in running}
    for near, far in hops:
        for target, rest in distance[far.node].items():
            if near.cost + rest == distance[near.node].get(target):
                tables[near.node].setdefault(target.loopback, set()).add(far.address)
    return tables


def route_errors(network, expected=None):
    """How the kernels' routes to loopbacks differ from the shortest paths."""
    errors = []
    for node, table in (expected or shortest_paths(network)).items():
        found = node.routes()
        for target in network.nodes:
            wanted, used = table.get(target.loopback), found.get(target.loopback)
            if target is not node and wanted != used:
                errors.append(f"{node} to {target}: expected {wanted}, found {used}")
    return errors


def wait_for_shortest_paths(network, *, timeout=TIMEOUT, interval=0.1):
    expected = shortest_paths(network)
    wait_for_value(
        lambda: route_errors(network, expected), [], "the shortest paths", timeout=timeout, interval=interval
    )
