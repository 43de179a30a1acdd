"""The agent's configuration."""

from router_agent.config.settings import Config

__all__ = ["Config"]
