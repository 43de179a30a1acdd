description: Spare announces half of the web server's subnet, and the office still reaches that server.
flows: [{from: PC, to: WEB}]
steps:
  - announce: {node: Spare, prefix: 203.0.113.0/25}
