# A custom daemon that runs, and routes nothing.
start: sleep infinity
