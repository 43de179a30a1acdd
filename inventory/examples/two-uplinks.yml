# A company with two providers. It prefers Fibre in both directions, and carries no traffic between them.
# docs/bgp-labs.md goes through it.
nodes:
  E1: {as: 65001}
  E2: {as: 65001}
  Core: {as: 65001}
  Fibre: {as: 64500}
  Radio: {as: 64501}
  office: {role: client}
  server: {role: client}

links:
  - [E1, E2]
  - [E1, Core]
  - [E2, Core]
  - {name: main, nodes: {E1: {local_pref: 150}, Fibre: }, relationship: {customer: E1}}
  - {name: spare, nodes: {E2: {prepend: 2}, Radio: }, relationship: {customer: E2}}
  - {nodes: [Fibre, Radio], relationship: peers}
  - {nodes: [Core, office], subnet: 198.51.100.0/24}
  - {nodes: [Fibre, server], subnet: 203.0.113.0/24}
