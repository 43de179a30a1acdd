---
# A ring of four, for routers that boot with tables.yml. See docs/lessons/4-nonsense.md.
name: lesson-4
protocol: rip
nodes: [A, B, C, D]
links:
  - [A, B]
  - [B, C]
  - [C, D]
  - [D, A]
