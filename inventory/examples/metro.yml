# A city's backbone, for `routerlab analyze`. It looks redundant, but both of East's links lie in one duct,
# and Depot hangs on a single cable.
demands: metro-demands.csv
nodes:
  North: {position: [1, 2]}
  West: {position: [0, 1]}
  Centre: {position: [1, 1]}
  East: {position: [2, 1]}
  South: {position: [1, 0]}
  Depot: {position: [0, 0]}
links:
  - {nodes: [North, West], capacity_mbps: 100}
  - {nodes: [North, Centre], capacity_mbps: 100}
  - {nodes: [West, Centre], capacity_mbps: 100}
  - {nodes: [West, South], capacity_mbps: 100}
  - {nodes: [Centre, South], capacity_mbps: 100}
  - {nodes: [North, East], capacity_mbps: 100, shared_risks: [bridge]}
  - {nodes: [South, East], capacity_mbps: 100, shared_risks: [bridge]}
  - {nodes: [South, Depot], capacity_mbps: 100}
