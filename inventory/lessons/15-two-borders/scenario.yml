---
name: the RIP router goes away
steps:
  - power_off: D
