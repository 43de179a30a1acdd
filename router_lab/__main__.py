"""`python -m router_lab` is the `routerlab` command."""

from router_lab.cli import main

main()
