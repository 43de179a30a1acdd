"""The routing agent that runs on each router."""
