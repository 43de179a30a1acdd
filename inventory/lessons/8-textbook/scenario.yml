---
name: the cost rises
steps:
  - cost: {link: AB, cost: 20}
