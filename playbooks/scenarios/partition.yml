# For the default lab.
name: A partition that heals
description: >
  The network splits in two, and a cost changes on one side meanwhile. When the halves meet again, the other
  side must learn of it.
strict: true
steps:
  - {partition: [R1, C1], name: split, expect: {unreachable: 4}}
  - {cost: {link: east, node: R2, cost: 20}, expect: {unreachable: 4}}
  - {restore: split, expect: {converged_ms: 15000}}
  - restore: all
