# Three areas and external routes. Compare `routerctl routing_table` on core, branch and kiosk.
#
#   area 1            area 0                area 2, totally stubby
#   branch -- west -- core -- east -- kiosk -- C2
#     |         +---------------+
#     C1
agent:
  ospf:
    areas: [{id: 0.0.0.2, stub: true, summary: false}]
nodes:
  core:
    agent: {default_originate: true}
  west:
  east:
  branch:
    routes: [{to: 203.0.113.0/24}]
    agent: {redistribute: [static, connected], ospf: {external_type: 1}}
  kiosk:
  C1: {role: client}
  C2: {role: client}
links:
  - [west, core]
  - [core, east]
  - {nodes: [west, east], cost: 5}
  - {nodes: [branch, west], area: 1}
  - {nodes: [east, kiosk], area: 2}
  - {nodes: [branch, C1], routed: false} # outside OSPF, so it is learned as an external route
  - {nodes: [kiosk, C2], area: 2}
