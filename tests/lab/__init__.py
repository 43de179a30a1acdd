"""The testinfra suites. They fit any topology, and use only the installed plugin: copy them and add your own.

pytest tests/lab [--topology FILE]      runs them, on a lab that is up or that is built for them
routerlab verify [--failover]           runs them too
"""
