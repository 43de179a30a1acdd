---
name: the link from A to B fails
steps:
  - cut: AB
