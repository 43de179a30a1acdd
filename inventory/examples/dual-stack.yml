# IPv4 and IPv6 side by side: three OSPF routers with an unnumbered link, and a provider over unnumbered BGP.
families: [ipv4, ipv6]
nodes:
  R1: {as: 65001}
  R2: {as: 65001}
  R3: {as: 65001}
  ISP: {as: 64500}
  office: {role: client}
  server: {role: client}

links:
  - [R1, R2]
  - [R1, R3]
  - {nodes: [R2, R3], unnumbered: true}
  - {nodes: [R1, ISP], unnumbered: true, relationship: {customer: R1}}
  - {nodes: [R2, ISP], relationship: {customer: R2}}
  - {nodes: [R3, office], subnet: 198.51.100.0/24, subnet6: "2001:db8:100::/64"}
  - {nodes: [ISP, server], subnet: 203.0.113.0/24, subnet6: "2001:db8:200::/64"}
