---
# Six routers on weighted links, with two equally short paths from A to E. See docs/lessons/9-dijkstra.md.
name: lesson-9
agent: {protection: {tunnels: false}}
nodes: [A, B, C, D, E, F]
links:
  - {name: AB, nodes: [A, B], cost: 7}
  - {name: AC, nodes: [A, C], cost: 2}
  - {name: AD, nodes: [A, D], cost: 5}
  - {name: BC, nodes: [B, C], cost: 1}
  - {name: BE, nodes: [B, E], cost: 4}
  - {name: BF, nodes: [B, F], cost: 9}
  - {name: DE, nodes: [D, E], cost: 2}
  - {name: EF, nodes: [E, F], cost: 1}
