"""The interactive console."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.application import run_in_terminal
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.patch_stdout import patch_stdout
from prompt_toolkit.shortcuts import CompleteStyle

from router_agent.control import grammar
from router_agent.control.client import Place, Unreachable, request, stream
from router_agent.control.columns import aligned, printable

_HISTORY = "~/.routerctl_history"
_RECONNECT_AFTER = 1.0  # seconds
# Where the values that a placeholder may take come from: a command, and fields of its rows.
_VALUES = {
    "NAME": ("interfaces", "name"),
    "ROUTER": ("spf", "name"),
    "ADDRESS": ("routing_table", "destination"),
}


class Console(Completer):
    """`carry_out` runs a line's words, and returns None to leave. Raises `Unreachable` with no agent."""

    def __init__(self, agent: Place, carry_out: Callable[[Sequence[str]], int | None]) -> None:
        self._agent, self._carry_out = agent, carry_out
        self._prompt = f"{printable(request(agent, 'status')['data']['name'])}# "
        keys = KeyBindings()
        keys.add("?")(self._question_mark)
        self._session: PromptSession[str] = PromptSession(
            history=_history(),
            completer=self,
            complete_style=CompleteStyle.READLINE_LIKE,
            complete_while_typing=False,
            key_bindings=keys,
        )

    def run(self) -> int:
        print('"?" shows what may come next, Tab completes it, and Ctrl-D leaves.')
        threading.Thread(target=self._show_messages, daemon=True).start()
        while True:
            try:
                with patch_stdout():
                    lines = self._session.prompt([("bold", self._prompt)])
                for words in filter(None, map(grammar.split, lines.splitlines())):  # several, if pasted
                    if self._carry_out(words) is None:
                        return 0
            except KeyboardInterrupt:
                print()
            except EOFError:
                return 0

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        words, begun = grammar.split_unfinished(document.text_before_cursor)
        for word in grammar.following(words):
            for option in self._values(word) if word.isupper() else [word]:
                if option and option.casefold().startswith(begun.casefold()):
                    yield Completion(f'"{option}" ' if " " in option else f"{option} ", -len(begun), option)

    def _values(self, placeholder: str) -> list[str]:
        if placeholder not in _VALUES:
            return []
        command, field = _VALUES[placeholder]
        try:
            rows = request(self._agent, command, timeout=2)["data"] or ()
        except Unreachable:
            return []
        values = {row[field] for row in rows if row.get("kind", "router") == "router"}
        return sorted(filter(str.isprintable, values))

    def _question_mark(self, event: KeyPressEvent) -> None:
        typed = event.current_buffer.document.text_before_cursor
        words, begun = grammar.split_unfinished(typed)
        if grammar.takes_text(words) and (begun or len(words) > 2):
            event.current_buffer.insert_text("?")
            return
        options = [(f"  {word}", help) for word, help in grammar.hints(words, begun)]
        lines = [f"{self._prompt}{typed}?", *(aligned(options) if options else ["  No command begins so."])]
        run_in_terminal(lambda: print("\n".join(lines), file=self._session.output.stdout, flush=True))

    def _show_messages(self) -> None:
        while True:
            with contextlib.suppress(Unreachable):  # the agent may be restarting
                for event in stream(self._agent, "monitor", {"kinds": ["message"]}):
                    if event.get("kind") == "message":
                        print(printable(f"Message from {event['from']}: {event['text']}"), flush=True)
            time.sleep(_RECONNECT_AFTER)


def _history() -> History:
    try:
        path = Path(_HISTORY).expanduser()
        os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
    except (OSError, RuntimeError):  # no home to keep it in
        return InMemoryHistory()
    return FileHistory(path)
