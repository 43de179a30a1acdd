# The default lab without BFD: only OSPF's dead interval finds a silent failure. Try `failover silent-failure`.
agent: {bfd: {enabled: false}}
nodes:
  R1:
  R2:
  R3:
  R4:
  R5:
  C1: {role: client}
  C2: {role: client}
  C3: {role: client}
links:
  - {name: west, subnet: 10.1.0.0/24, nodes: {R1: 10.1.0.1, R2: 10.1.0.2, R4: 10.1.0.4}}
  - {name: east, subnet: 10.2.0.0/24, nodes: {R2: 10.2.0.2, R4: 10.2.0.4, R5: 10.2.0.5}}
  - {name: far, subnet: 10.3.0.0/24, nodes: {R3: 10.3.0.3, R5: 10.3.0.5}}
  - {name: lan1, subnet: 192.168.1.0/24, nodes: {R1: 192.168.1.1, C1: 192.168.1.10}}
  - {name: lan2, subnet: 192.168.2.0/24, nodes: {R2: 192.168.2.1, C2: 192.168.2.10}}
  - {name: lan3, subnet: 192.168.3.0/24, nodes: {R3: 192.168.3.1, C3: 192.168.3.10}}
