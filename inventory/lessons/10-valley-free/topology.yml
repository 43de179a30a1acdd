---
# Money decides before length does. See docs/lessons/10-valley-free.md.
name: lesson-10
nodes:
  A: {as: 1}
  B: {as: 2}
  C: {as: 3}
  D: {as: 4}
  E: {as: 5}
links:
  - {name: AB, nodes: [A, B], relationship: {customer: A}}
  - {name: BC, nodes: [B, C], relationship: {customer: B}}
  - {name: AC, nodes: [A, C], relationship: peers}
  - {name: CD, nodes: [C, D], relationship: peers}
  - {name: CE, nodes: [C, E], relationship: {customer: E}}
  - {name: DE, nodes: [D, E], relationship: {customer: E}}
