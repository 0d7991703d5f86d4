"""What every open page is told. A page that reads slowly skips to the newest of each kind."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

type Message = dict[str, Any]
type Topic = tuple[str, object]

FIRST = (("hello", None), ("document", None))
"""The others are understood only after these."""


class Outbox:
    """What one page has yet to be sent."""

    def __init__(self, waiting: dict[Topic, str]) -> None:
        self.waiting, self._news = dict(waiting), asyncio.Event()

    def put(self, topic: Topic, text: str) -> None:
        self.waiting.pop(topic, None)
        self.waiting[topic] = text
        self._news.set()

    async def get(self) -> str:
        while not self.waiting:
            self._news.clear()
            await self._news.wait()
        return self.waiting.pop(next(t for t in (*FIRST, *self.waiting) if t in self.waiting))


class Bulletin:
    def __init__(self) -> None:
        self.outboxes: set[Outbox] = set()
        self._latest: dict[Topic, str] = {}

    def post(self, message: Message) -> None:
        """Post a message, in place of the last of its type.

        Each frame of a film is a type of its own.
        """
        topic, text = (message["type"], message.get("frame")), json.dumps(message)
        if self._latest.get(topic) != text:
            self._latest.pop(topic, None)
            self._latest[topic] = text
            for outbox in self.outboxes:
                outbox.put(topic, text)

    def withdraw(self, *types: str) -> None:
        for messages in (self._latest, *(outbox.waiting for outbox in self.outboxes)):
            for topic in [topic for topic in messages if topic[0] in types]:
                del messages[topic]

    @contextmanager
    def reading(self) -> Iterator[Outbox]:
        self.outboxes.add(outbox := Outbox(self._latest))
        try:
            yield outbox
        finally:
            self.outboxes.discard(outbox)
