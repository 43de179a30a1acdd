---
name: the same prefix, and then a longer one
steps:
  - announce: {node: X, prefix: 203.0.113.0/24}
  - announce: {node: X, prefix: 203.0.113.0/25}
