pytest_plugins = ["router_lab.verify.plugin", "tests.browser"]
