# For inventory/examples/internet.yml.
name: The carriers stop peering
description: Links still join the two halves through Bank, but a customer carries no traffic between its providers.
flows: [{from: laptop, to: web}, {from: laptop, to: vault}]
strict: true
steps:
  - {shut: T1b-T2, expect: {unreachable: 1}}
  - restore: all
