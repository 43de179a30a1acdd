"""A network whose worst failures cut flows off, move them and overload links.

      B       E
    /   \\   /   \\
  A       D       G       and a dear link from A to G
    \\   /   \\   /
      C       F
      |
     Stub
"""

TOPOLOGY = """
nodes: [A, B, C, D, E, F, G, Stub]
links:
  - {nodes: [A, B], capacity_mbps: 100}
  - {nodes: [A, C], capacity_mbps: 100}
  - {nodes: [B, D], capacity_mbps: 100}
  - {nodes: [C, D], capacity_mbps: 100}
  - {nodes: [D, E], capacity_mbps: 100}
  - {nodes: [D, F], capacity_mbps: 100}
  - {nodes: [E, G], capacity_mbps: 100}
  - {nodes: [F, G], capacity_mbps: 100}
  - {nodes: [A, G], capacity_mbps: 100, cost: 900}
  - {nodes: [C, Stub], capacity_mbps: 100}
"""
DEMANDS = "from,to,mbps\nA,G,80\nG,A,60\nStub,E,30\n"
