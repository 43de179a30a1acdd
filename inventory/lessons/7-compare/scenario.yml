---
name: one link fails in two ways
steps:
  - cut: AB
  - restore: all
  - drop: AB
