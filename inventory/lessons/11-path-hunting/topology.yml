---
# Four ASes with no policy, each joined to every other. See docs/lessons/11-path-hunting.md.
name: lesson-11
nodes:
  A: {as: 1, announce: [203.0.113.0/24]}
  B: {as: 2}
  C: {as: 3}
  D: {as: 4}
links: [[A, B], [A, C], [A, D], [B, C], [B, D], [C, D]]
