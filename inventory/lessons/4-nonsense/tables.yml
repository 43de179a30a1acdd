---
# What C believes when it boots. None of it is true.
tables:
  C:
    A: {metric: 1, via: D}
    B: {metric: 12, via: D}
    D: {metric: 9, via: B}
    203.0.113.0/24: {metric: 2, via: B}
