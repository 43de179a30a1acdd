---
name: the prefix goes away
steps:
  - withdraw: {node: A, prefix: 203.0.113.0/24}
