---
# C reaches A through B, and has a far dearer link of its own. See docs/lessons/8-textbook.md.
name: lesson-8
nodes: [A, B, C]
links:
  - {name: AB, nodes: [A, B], cost: 3}
  - {name: BC, nodes: [B, C], cost: 1}
  - {name: AC, nodes: [A, C], cost: 11}
