flows: [{from: C1, to: R2}, {from: C1, to: R3}, {from: R1, to: C1}]
rate: 200
steps:
  - shut: {node: R2, link: direct}
  - restore: all
  - cut: shared
  - restore: all
  - freeze: R1
  - restore: all
