---
name: the customer route fails
steps:
  - cut: AB
