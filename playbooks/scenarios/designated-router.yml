# For the default lab.
name: Losing the designated router
description: >
  A designated router keeps its place until it fails, so the switch is cut first to force a new election.
  R4 has the highest router id on west and wins it. When R4 then loses power, R2, the backup, takes over.
strict: true
steps:
  - {cut: west, expect: {unreachable: 4}} # C1 has no other way
  - restore: all
  - {power_off: R4, expect: {outage_ms: 2000}}
  - restore: all
