---
argument_specs:
  main:
    short_description: Run keepalived on a router that has a link with VRRP, and stop it on any other
