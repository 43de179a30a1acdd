---
# B, C and D each prefer the path through the next to their own link to A. See docs/lessons/14-oscillation.md.
name: lesson-14
nodes:
  A: {as: 1}
  B:
    as: 2
    agent: {bgp: {neighbors: [{node: C, import: [{as_path: "^3 1$", local_pref: 200}]}]}}
  C:
    as: 3
    agent: {bgp: {neighbors: [{node: D, import: [{as_path: "^4 1$", local_pref: 200}]}]}}
  D:
    as: 4
    agent: {bgp: {neighbors: [{node: B, import: [{as_path: "^2 1$", local_pref: 200}]}]}}
links:
  - {name: AB, nodes: [A, B]}
  - {name: AC, nodes: [A, C]}
  - {name: AD, nodes: [A, D]}
  - {name: BC, nodes: [B, C]}
  - {name: CD, nodes: [C, D]}
  - {name: DB, nodes: [D, B]}
