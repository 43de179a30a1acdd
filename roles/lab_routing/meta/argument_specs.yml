---
argument_specs:
  main:
    short_description: Run the routing daemon that the topology names, and no other
