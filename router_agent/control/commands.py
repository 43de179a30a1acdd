"""Finds the command that a request names."""

from router_agent.config.problems import did_you_mean, shorten
from router_agent.control import actions, mail, reasons, tables  # noqa: F401  (they fill the registry)
from router_agent.control.feed import Feed
from router_agent.control.registry import COMMANDS, Agent, Refusal, Reply, Request, command


class Commands:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.feed = Feed(lambda: agent.adapter.router)

    async def answer(self, name: str, args: object) -> Reply:
        if name not in COMMANDS:
            hint = did_you_mean(name, COMMANDS) or ' "help" lists them.'
            return Reply(f'"{shorten(name)}" is not a command.{hint}', success=False)
        try:
            return await COMMANDS[name][0](Request(self._agent, self.feed, args))
        except Refusal as refusal:
            return Reply(str(refusal), success=False)


@command("This list")
async def help(_: Request) -> Reply:
    return Reply(
        "The commands.", [[name, description] for name, (_, description) in sorted(COMMANDS.items())]
    )
