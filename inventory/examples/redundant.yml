# No link and no router is a single point of failure here, so `failover --strict` passes.
#
#   North ------ Core1 ---+
#     |            |      |
#   Harbour     backbone  +--- Office     the switch is "campus", and Office has a spare cable to Core2
#     |            |      |
#   South ------ Core2 ---+
nodes: [Core1, Core2, North, Harbour, South, Office]
links:
  - {name: backbone, nodes: [Core1, Core2]}
  - {name: campus, nodes: [Core1, Core2, Office], cost: 2}
  - {name: spare, nodes: [Office, Core2], cost: 10}
  - {name: ring1, nodes: [Core1, North], cost: 3}
  - {name: ring2, nodes: [North, Harbour], cost: 3}
  - {name: ring3, nodes: [Harbour, South], cost: 4}
  - {name: ring4, nodes: [South, Core2], cost: 3}
