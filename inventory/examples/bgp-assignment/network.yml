# An assignment: the students configure R1 and R2 (AS 65001) to reach the web through two uplinks.
#
#   PC -- R1 ---- main ---- ISP -- WEB
#         |                  |
#         R2 --- backup -----+
#
# ISP announces a default route. It must learn the office's subnet, and no other.
nodes:
  PC: {role: client, position: [0, 1]}
  R1: {as: 65001, daemon: none, position: [1.5, 1]}
  R2: {as: 65001, daemon: none, position: [1.5, 0]}
  ISP:
    as: 64500
    daemon: frr
    position: [3, 1]
    agent: {bgp: {networks: [], neighbors: [{default_originate: true}]}}
  WEB:
    role: client
    position: [4.5, 1]
    files: web
    startup: [systemd-run python3 -m http.server --directory /srv 80]
links:
  - {name: office, subnet: 192.0.2.0/24, nodes: {R1: 192.0.2.1, PC: 192.0.2.10}}
  - {name: inner, subnet: 10.0.12.0/24, nodes: {R1: 10.0.12.1, R2: 10.0.12.2}}
  - {name: main, subnet: 198.51.100.0/30, nodes: {R1: 198.51.100.2, ISP: 198.51.100.1}}
  - {name: backup, subnet: 198.51.100.4/30, nodes: {R2: 198.51.100.6, ISP: 198.51.100.5}}
  - {name: web, subnet: 203.0.113.0/24, nodes: {ISP: 203.0.113.1, WEB: 203.0.113.10}}
must_reach:
  - {from: PC, to: WEB, port: 80}
must_not_reach:
  - {from: WEB, to: [10.0.12.1, 10.0.12.2]}
