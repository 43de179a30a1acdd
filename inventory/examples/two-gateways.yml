# Two routers offer a default route, and G1 is the nearer. Try `failover default-gateway`.
#
#   C1 -- R1 -- G1 --+-- Outside
#          \         |
#           `-- G2 --+
nodes:
  R1:
  G1: {agent: {default_originate: true}}
  G2: {agent: {default_originate: true}}
  C1: {role: client}
  Outside: {role: client}
links:
  - {name: lan, nodes: [R1, C1]}
  - {name: primary, nodes: [R1, G1]}
  - {name: standby, nodes: [R1, G2], cost: 10}
  - {name: outside, nodes: [G1, G2, Outside], subnet: 198.51.100.0/24, routed: false}
