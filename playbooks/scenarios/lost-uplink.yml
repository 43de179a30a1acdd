# For inventory/examples/two-uplinks.yml.
name: Losing the main uplink
description: The company moves to its spare provider after a cut, a silent failure, a reset and a planned stop.
flows: [{from: office, to: server}, {from: server, to: office}]
strict: true
steps:
  - {cut: main, expect: {outage_ms: 2000}}
  - restore: all
  - {drop: main, expect: {outage_ms: 2000}}
  - restore: all
  - {reset: main, expect: {outage_ms: 2000}}
  - {stop: E1, expect: {outage_ms: 2000}}
  - restore: all
