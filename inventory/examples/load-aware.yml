# Costs that follow the bandwidth left on a link. Traffic from R1 to R3 takes the direct link until
# something fills it, and then goes by way of R2. Watch with `routerctl interfaces` on R1.
agent: {cost_mode: available}
nodes: [R1, R2, R3]
links:
  - {name: direct, nodes: [R1, R3], capacity_mbps: 10}
  - {nodes: [R1, R2], capacity_mbps: 10}
  - {nodes: [R2, R3], capacity_mbps: 10}
