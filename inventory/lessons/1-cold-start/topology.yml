---
# Five routers on weighted links. See docs/lessons/1-cold-start.md.
name: lesson-1
protocol: rip
agent:
  rip: {metric: cost}
nodes: [A, B, C, D, E]
links:
  - {nodes: [A, B], cost: 1}
  - {nodes: [B, C], cost: 2}
  - {nodes: [C, D], cost: 1}
  - {nodes: [D, E], cost: 2}
  - {nodes: [A, C], cost: 6}
  - {nodes: [A, E], cost: 12}
  - {nodes: [B, D], cost: 5}
