title: Two providers, and no transit
loopbacks: false
patience_seconds: 30
checks:
  routes: 20
  sessions: 20
  no_leak: 20
  link_failure: 20
scenarios:
  hijack.yml: 20
