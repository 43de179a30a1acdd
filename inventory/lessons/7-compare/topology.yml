---
# A ring of six with the standards' timers, no BFD and no tunnels. See docs/lessons/7-compare.md.
name: lesson-7
agent:
  ospf: {hello_interval: 10, retransmit_interval: 5}
  rip: {update_interval: 30, garbage_interval: 120}
  bfd: {enabled: false}
  protection: {tunnels: false}
nodes: [A, B, C, D, E, F]
links:
  - {name: AB, nodes: [A, B]}
  - [B, C]
  - [C, D]
  - [D, E]
  - [E, F]
  - [F, A]
