---
# A triangle behind A, with poisoned reverse. See docs/lessons/6-triangle.md.
name: lesson-6
protocol: rip
agent:
  rip: {split_horizon: poison, triggered_updates: false}
nodes: [A, B, C, D]
links:
  - [A, B]
  - [B, C]
  - [B, D]
  - [C, D]
