# For inventory/examples/two-gateways.yml.
name: Losing the default gateway
description: Only the default route leads outside. When G1 fails, R1 must turn to the one that G2 offers.
flows: [{from: C1, to: Outside}]
strict: true
steps:
  - {power_off: G1, expect: {outage_ms: 2000}}
  - restore: all
