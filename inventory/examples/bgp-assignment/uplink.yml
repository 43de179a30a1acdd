description: The main uplink is cut, and mended.
flows: [{from: PC, to: WEB}]
steps:
  - {cut: main, expect: {outage_ms: 5000}}
  - {restore: all}
