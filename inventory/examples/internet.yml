# A small internet: two large carriers that peer, two regional providers, and three customers.
# docs/bgp-labs.md goes through it.
nodes:
  # The first carrier has three routers. They run OSPF, and T1c reflects the routes of the other two.
  T1a: {as: 64501}
  T1b: {as: 64501}
  T1c: {as: 64501, route_reflector: true}
  T2: {as: 64502}
  West: {as: 64510}
  East: {as: 64511}
  Shop: {as: 65001}
  Bank: {as: 65002}   # a customer of both regional providers
  Home: {as: 65003}
  web: {role: client}
  vault: {role: client}
  laptop: {role: client}

links:
  - [T1a, T1b]
  - [T1a, T1c]
  - [T1b, T1c]
  - {nodes: [T1b, T2], relationship: peers}
  - {nodes: [T1a, West], relationship: {customer: West}}
  - {nodes: [T2, East], relationship: {customer: East}}
  - {nodes: [West, Shop], relationship: {customer: Shop}}
  - {nodes: [West, Bank], relationship: {customer: Bank}}
  - {nodes: [East, Bank], relationship: {customer: Bank}}
  - {nodes: [East, Home], relationship: {customer: Home}}
  - {nodes: [Shop, web], subnet: 203.0.113.0/24}
  - {nodes: [Bank, vault], subnet: 198.51.100.0/24}
  - {nodes: [Home, laptop], subnet: 192.0.2.0/24}
