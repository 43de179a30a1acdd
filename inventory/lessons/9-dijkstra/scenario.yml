---
name: a link of the tree fails
steps:
  - cut: BC
