---
argument_specs:
  main:
    short_description: Run the routing agent as a service
    options:
      lab_agent_debug:
        description: Whether the agent logs in detail.
        type: bool
