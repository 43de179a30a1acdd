"""The suites live in the package, so that an installed `routerlab verify` has them too."""

from router_lab.verify.suites import *  # noqa: F403
