# For inventory/examples/internet.yml.
name: A route leak
description: Bank passes each provider's routes to the other. They prefer a customer's routes, so their traffic crosses Bank.
flows: [{from: laptop, to: web}, {from: web, to: laptop}]
strict: true
steps:
  - {leak: Bank, expect: {leaked: 2}}
  - {restore: all, expect: {leaked: 0}}
