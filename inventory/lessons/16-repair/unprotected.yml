---
# The same ring, with no tunnels.
name: lesson-16-unprotected
agent: {protection: {tunnels: false}}
nodes: [A, B, C, D, E, F]
links: [{name: AB, nodes: [A, B]}, [B, C], [C, D], [D, E], [E, F], [F, A]]
