# For the default lab.
name: A flapping link
description: R2's interface on west goes down and up five times. Each fall costs packets; no return should.
flows: [{from: C1, to: C2}, {from: C2, to: C1}]
strict: true
steps:
  - {flap: {link: west, node: R2, times: 5, down_ms: 500, up_ms: 1000}, expect: {duplicated: 0}}
