---
# C reaches A through B, and has a dearer link of its own. See docs/lessons/2-worse-news.md.
name: lesson-2
protocol: rip
agent:
  rip: {metric: cost}
nodes: [A, B, C]
links:
  - {name: AB, nodes: [A, B], cost: 1}
  - {name: BC, nodes: [B, C], cost: 1}
  - {name: AC, nodes: [A, C], cost: 5}
