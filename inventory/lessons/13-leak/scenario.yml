---
name: a customer leaks
steps:
  - leak: L
