"""Small networks whose every figure can be worked out on paper, and ways to read their analyses."""

SQUARE = """
nodes: [A, B, C, D]
links:
  - {nodes: [A, B], capacity_mbps: 100}
  - {nodes: [B, C], capacity_mbps: 100}
  - {nodes: [C, D], capacity_mbps: 100}
  - {nodes: [D, A], capacity_mbps: 100}
"""
WITH_TAIL = SQUARE.replace("D]\nlinks", "D, T]\nlinks") + "  - {nodes: [D, T], capacity_mbps: 100}\n"


def by_name(entries):
    return {each["name"]: each for each in entries}


def cut_off(failure):
    return {(flow["from"], flow["to"]) for flow in failure["cut_off"]}
