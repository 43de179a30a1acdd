title: Two uplinks with BGP
checks:
  must_reach: 30
  must_not_reach: 10
tests:
  test_uplinks.py: 10
  test_uplinks.py::test_backup_takes_over: 20
scenarios:
  uplink.yml: [20, 10]
