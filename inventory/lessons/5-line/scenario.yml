---
name: the end router dies
steps:
  - power_off: A
