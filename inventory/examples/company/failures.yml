name: three failures
description: The company loses an uplink, then its WAN, and then its main router.
strict: true
flows:
  - {from: desk, to: web}
  - {from: till, to: desk}
  - {from: web, to: till, protocol: tcp}
steps:
  - cut: uplink1
  - restore: all
  - drop: wan
  - restore: all
  - power_off: HQ1
  - restore: all
