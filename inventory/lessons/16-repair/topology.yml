---
# A ring of six. See docs/lessons/16-repair.md.
name: lesson-16
nodes: [A, B, C, D, E, F]
links: [{name: AB, nodes: [A, B]}, [B, C], [C, D], [D, E], [E, F], [F, A]]
