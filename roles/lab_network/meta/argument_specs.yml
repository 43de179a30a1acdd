---
argument_specs:
  main:
    short_description: Give a node its addresses, static routes, rate limits, delays and kernel settings
