---
# L is a small customer of two large providers. See docs/lessons/13-leak.md.
name: lesson-13
nodes:
  A: {as: 1}
  B: {as: 2}
  C: {as: 3}
  D: {as: 4}
  L: {as: 9}
links:
  - {nodes: [A, B], relationship: {customer: A}}
  - {nodes: [B, C], relationship: peers}
  - {nodes: [C, D], relationship: {customer: D}}
  - {nodes: [B, L], relationship: {customer: L}}
  - {nodes: [C, L], relationship: {customer: L}}
