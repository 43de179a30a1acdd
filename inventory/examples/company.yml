# A company with a head office and a branch, and two uplinks. See docs/company.md.
name: company

nodes:
  # The head office. Its routers run hand-written files, and a firewall on their uplinks.
  HQ1: &edge
    daemon: frr
    config: company/hq1.frr.conf
    loopback: 10.10.0.1
    files: company/edge
    startup: [nft -f /etc/firewall.nft]
  HQ2: {<<: *edge, config: company/hq2.frr.conf, loopback: 10.10.0.2}
  desk: {role: client}

  # The branch. The lab configures its router.
  BR:
    loopback: 10.20.0.1
    routes:
      - {to: default, via: 10.10.9.1, distance: 200} # floats: it is used only while OSPF has no default route
      - {to: 10.20.0.0/16} # discards the unused part of the branch's block, which would loop
  till: {role: client}

  # The internet.
  ISP1: {daemon: frr, config: company/isp1.frr.conf, loopback: 198.51.100.251}
  ISP2: {daemon: frr, config: company/isp2.frr.conf, loopback: 198.51.100.252}
  web: {role: client, startup: [python3 -m http.server --directory /srv 80 &]}

links:
  - name: office
    subnet: 10.10.1.0/24
    gateway: vrrp
    nodes: {HQ1: {interface: lan}, HQ2: {interface: lan}, desk: {}}
  - {name: core, subnet: 10.10.2.0/30, nodes: {HQ1: {interface: core}, HQ2: {interface: core}}}
  # Outside the summary 10.20.0.0/16. Inside it, this subnet alone would keep the summary alive.
  - {name: wan, subnet: 10.10.8.0/30, area: 1, capacity_mbps: 20, nodes: {HQ1: {interface: wan}, BR: {}}}
  - name: lte
    subnet: 10.10.9.0/30
    protocol: none
    capacity_mbps: 5
    nodes: {HQ2: {interface: lte}, BR: {}}
  - {name: shop, subnet: 10.20.1.0/24, area: 1, nodes: [BR, till]}
  - {name: uplink1, subnet: 198.51.100.0/30, nodes: {ISP1: {}, HQ1: {interface: uplink}}}
  - {name: uplink2, subnet: 198.51.100.4/30, nodes: {ISP2: {}, HQ2: {interface: uplink}}}
  - {name: peering, subnet: 198.51.100.8/30, nodes: [ISP1, ISP2]}
  - {name: hosting, subnet: 203.0.113.0/24, gateway: vrrp, nodes: [ISP1, ISP2, web]}

must_reach:
  - {from: [desk, till], to: [desk, till]}
  - {from: [desk, till], to: web, port: 80}
  - {from: desk, to: till, port: 22}
must_not_reach:
  - {from: web, to: [desk, till], port: 22}
