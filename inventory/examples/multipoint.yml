# Three routers on one switch with a cost for each neighbour, and every routing packet encrypted.
# R1 finds R3 dear, so it goes by way of R2.
agent:
  security: {mode: encrypt}
nodes: [R1, R2, R3]
links:
  - network: point-to-multipoint
    nodes:
      R1: {neighbor_costs: {R2: 1, R3: 10}}
      R2:
      R3:
