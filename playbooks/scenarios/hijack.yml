# For inventory/examples/internet.yml.
name: A hijack
description: Home announces Shop's prefix, and captures the networks that prefer its route. With a longer prefix it captures all.
flows: [{from: vault, to: web}, {from: T1a, to: web}, {from: T2, to: web}]
strict: true
steps:
  - {announce: {node: Home, prefix: 203.0.113.0/24}, expect: {unreachable: 1}}
  - {announce: {node: Home, prefix: 203.0.113.0/25}, expect: {unreachable: 3}}
  - restore: all
