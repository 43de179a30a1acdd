---
name: the cheap link fails
steps:
  - cut: AB
