---
# B and C each join an OSPF network to a RIP network. See docs/lessons/15-two-borders.md.
name: lesson-15
nodes:
  A:
  B: {agent: {redistribute: [ospf, rip]}}
  C: {agent: {redistribute: [ospf, rip]}}
  D: {protocol: rip}
links:
  - {name: AB, nodes: [A, B]}
  - {name: AC, nodes: [A, C]}
  - {name: BD, nodes: [B, D]}
  - {name: CD, nodes: [C, D]}
