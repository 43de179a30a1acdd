# The rubric that `routerlab grade` uses unless --rubric names another.
checks:
  routes: 25
  best_path: 15
  link_failure: 15
  router_failure: 15
  default_route: 5
  stop_start: 5
  unrouted_interface: 5
  convergence: {points: 5, seconds: 20}
  traffic: {points: 5, bytes_per_second: 10000}
  memory: {points: 5, megabytes: 100}
