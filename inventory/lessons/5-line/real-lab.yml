---
name: the end router dies, and the warning is lost
description: >-
  Real routers are not in lock-step, so by luck the bad news can outrun the stale routes.
  Losing B's first warnings takes the luck out of it.
flows: [{from: D, to: A}]
rate: 100
steps:
  - {name: noise, lose: {link: BC, from: B, to: C, percent: 99.99}, watch_ms: 100}
  - {power_off: A, watch_ms: 2500}
  - restore: noise
