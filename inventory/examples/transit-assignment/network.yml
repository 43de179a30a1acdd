# An assignment: the students configure R1 (AS 65001), which has two providers.
#
#   PC -- R1 ---- Main -- WEB
#           \      |
#            `-- Spare
#
# R1 announces the office's subnet, carries no traffic between its providers, and takes no prefix longer than /24.
nodes:
  PC: {role: client}
  WEB: {role: client}
  R1:
    as: 65001
    daemon: none
  Main:
    as: 64500
    daemon: agent
    agent:   # it is not fooled when Spare announces a part of its subnet
      bgp:
        neighbors:
          - import: [{prefix: 203.0.113.0/24 le 32, action: reject}]
  Spare: {as: 64501, daemon: agent}
links:
  - {name: office, subnet: 192.0.2.0/24, nodes: {R1: 192.0.2.1, PC: 192.0.2.10}}
  - {name: web, subnet: 203.0.113.0/24, nodes: {Main: 203.0.113.1, WEB: 203.0.113.10}}
  - name: main
    subnet: 198.51.100.0/30
    nodes: {R1: 198.51.100.2, Main: 198.51.100.1}
    relationship: {customer: R1}
  - name: spare
    subnet: 198.51.100.4/30
    nodes: {R1: 198.51.100.6, Spare: 198.51.100.5}
    relationship: {customer: R1}
  - {nodes: [Main, Spare], relationship: peers}
