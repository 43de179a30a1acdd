---
# With no split horizon, B and C each take the other for a way to A. See docs/lessons/3-loop.md.
name: lesson-3
protocol: rip
agent:
  rip: {metric: cost, split_horizon: "off"}
nodes: [A, B, C]
links:
  - {name: AB, nodes: [A, B], cost: 1}
  - {name: BC, nodes: [B, C], cost: 1}
  - {name: AC, nodes: [A, C], cost: 7}
