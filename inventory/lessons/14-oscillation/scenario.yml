---
name: one link of the ring fails
steps:
  - cut: BC
