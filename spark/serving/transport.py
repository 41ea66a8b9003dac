"""How requests come and replies go. Both are plain JSON, and a reply has the `id` of its request."""

import json
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any, Protocol

Message = dict[str, Any]


def allow_deep_sql() -> None:
    """Generated SQL nests deeply. Only threads that start after this have the stack for it."""
    sys.setrecursionlimit(20_000)
    threading.stack_size(256 * 2**20)


class Transport(Protocol):
    def requests(self) -> Iterator[Message]:
        """Ends when the planner has finished, or has gone."""

    def reply(self, message: Message) -> None:
        """May be called from several threads at once."""


class Stdio:
    """A message a line. Create it before the JVM starts, so that what that prints goes to stderr."""

    def __init__(self) -> None:
        self._out = os.fdopen(os.dup(1), "w", encoding="ascii")
        self._lock = threading.Lock()
        os.dup2(2, 1)

    def requests(self) -> Iterator[Message]:
        return map(json.loads, sys.stdin.buffer)

    def reply(self, message: Message) -> None:
        with self._lock:
            print(json.dumps(message), file=self._out, flush=True)
