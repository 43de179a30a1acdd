---
# Four routers in a line, with none of RIP's safeguards. See docs/lessons/5-count-to-infinity.md.
name: lesson-5
protocol: rip
agent:
  rip: {update_interval: 1, timeout: 30, split_horizon: "off", triggered_updates: false}
  bfd: {enabled: false}
nodes: [A, B, C, D]
links:
  - {name: AB, nodes: [A, B]}
  - {name: BC, nodes: [B, C]}
  - {name: CD, nodes: [C, D]}
