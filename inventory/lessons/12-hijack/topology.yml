---
# A has the prefix, and X wants its traffic. See docs/lessons/12-hijack.md.
name: lesson-12
nodes:
  A: {as: 1}
  B: {as: 2}
  C: {as: 3}
  D: {as: 4}
  X: {as: 9}
  web: {role: client}
links:
  - {nodes: [A, B], relationship: {customer: A}}
  - {nodes: [B, C], relationship: peers}
  - {nodes: [C, D], relationship: {customer: D}}
  - {nodes: [C, X], relationship: {customer: X}}
  - {nodes: [A, web], subnet: 203.0.113.0/24}
