"""`routerlab` in the tests' own process, which spares each call the imports.

It is for tests of what a command says. A test of the process itself (its streams, signals or imports) uses
`tests.labs.routerlab`.
"""

from click.testing import CliRunner

from router_lab import cli


def run_command(*arguments):
    return CliRunner().invoke(cli.routerlab, [*map(str, arguments)], catch_exceptions=False)
