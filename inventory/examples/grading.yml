# The network on which `routerlab grade` tries submissions, unless -i names another.
#
#               +-- R2 --100--+
#   C1 -- R1 ---+ west        +-- R4 -- C2        R4 offers the default route.
#          |    +-- R3 ---50--+   |               R3 has a link that is left out of routing.
#          +----------10----------+
#
# R2 is behind switches on both sides, so when it dies nobody loses carrier.
nodes:
  R1: {position: [0, 0]}
  R2: {position: [2, 2.2]}
  R3: {position: [2.2, 0.9]}
  R4: {position: [4, 0], agent: {default_originate: true}}
  C1: {position: [0, -1.3], role: client}
  C2: {position: [4, -1.3], role: client}
links:
  - {name: west, nodes: [R1, R2, R3], capacity_mbps: 100}
  - {name: fast, nodes: [R2, R4], capacity_mbps: 100, cable: false}
  - {name: medium, nodes: [R3, R4], capacity_mbps: 50}
  - {name: slow, nodes: [R1, R4], capacity_mbps: 10}
  - {name: lan1, nodes: [R1, C1]}
  - {name: lan2, nodes: [R4, C2]}
  - {name: private, nodes: [R3], routed: false}
