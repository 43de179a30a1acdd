"""The agent's default paths. They stand apart from the settings so that `routerctl` starts quickly."""

DEFAULT_SOCKET = "/run/router-agent/control.sock"
DEFAULT_STATE_DIR = "/var/lib/router-agent"
