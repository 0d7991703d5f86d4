"""The designer as its users meet it: the command, and its page in a browser."""

import json
import re
import subprocess
import time
from contextlib import contextmanager

import numpy as np
from helpers import command
from websockets.sync.client import connect

KEYS = {"Enter": "\ue007", "Control": "\ue009", "Shift": "\ue008", "Delete": "\ue017"}
KEYS |= {"Left": "\ue012", "Up": "\ue013", "Right": "\ue014", "Down": "\ue015"}


@contextmanager
def serving(folder, *words):
    """Gives the process, with its ``url``."""
    line = command("design", *words, "--no-browser")
    with subprocess.Popen(line, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.url = re.search(r"http://\S+", process.stdout.readline())[0]
            yield process
        finally:
            process.terminate()


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came to that"
        time.sleep(0.03)
    return found


class Socket:
    """Speaks to the server as the page does."""

    def __init__(self, connection):
        self.connection, self.last = connection, {}

    def wait(self, kind, **wanted):
        while True:
            message = json.loads(self.connection.recv(120))
            self.last[message["type"]] = message
            if message["type"] == kind and wanted.items() <= message.items():
                return message

    def ask(self, do, content=None, **more):
        head = json.dumps({"do": do} | more)
        self.connection.send(head if content is None else head.encode() + b"\n" + content)
        return self.wait("reply")

    def shape(self, status, **more):
        """For the newest request."""
        wanted = {"status": status, "request": self.last["document"]["request"]} | more
        if wanted.items() <= self.last.get("shape", {}).items():
            return self.last["shape"]
        return self.wait("shape", **wanted)


@contextmanager
def talking(url):
    origin = re.match(r"http://[^/]+", url)[0]
    with connect(
        f"ws{url[4:]}socket", origin=origin, max_size=None, max_queue=None, proxy=None
    ) as connection:
        (socket := Socket(connection)).wait("document")
        yield socket


class Page:
    """Places are those of the flat sheet."""

    def __init__(self, browser, url):
        self.browser = browser
        browser.open(url)
        until(lambda: self.text)

    def read(self, selector, name="textContent"):
        return self.browser.run(
            "return document.querySelector(arguments[0])?.[arguments[1]]", selector, name
        )

    @property
    def text(self):
        return self.read("#text", "value")

    def settle(self):
        until(lambda: not self.browser.run("return (await import('./link.js')).isWaiting()"))
        self.browser.settle()

    def click(self, selector):
        self.browser.act(selector, "click", {})
        self.settle()

    def choose(self, name, option):
        path = f"//select[@name='{name}']/option[.='{option}']"
        (element,) = self.browser.send("/element", {"using": "xpath", "value": path}).values()
        self.browser.send(f"/element/{element}/click", {})
        self.settle()

    def press(self, *chords):
        """Each is some keys that are held together, such as ``Control+z``."""
        steps = []
        for keys in ([KEYS.get(key, key) for key in chord.split("+")] for chord in chords):
            steps += [{"type": "keyDown", "value": key} for key in keys]
            steps += [{"type": "keyUp", "value": key} for key in keys[::-1]]
        self.browser.send(
            "/actions", {"actions": [{"type": "key", "id": "keys", "actions": steps}]}
        )
        self.settle()

    def type(self, selector, text):
        self.click(selector)
        self.press("Control+a", *text, "Enter")

    def drag(self, *places, presses=True):
        """A single place is a click."""
        script = """const { toScreen } = await import('./view.js');
            const { left, top } = document.getElementById('flat').getBoundingClientRect();
            return arguments[0].map(toScreen).map(([u, v]) => [u + left, v + top]);"""
        pixels = np.round(self.browser.run(script, places)).astype(int).tolist()
        steps = [{"type": "pointerMove", "x": x, "y": y, "duration": 0} for x, y in pixels]
        if presses:
            steps = [
                steps[0],
                {"type": "pointerDown", "button": 0},
                *steps[1:],
                {"type": "pointerUp", "button": 0},
            ]
        self.browser.send(
            "/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": steps}]}
        )
        self.settle()

    def draw(self, tool, *strokes):
        self.click(f"#tool-{tool}")
        for stroke in strokes:
            self.drag(*stroke)

    def says(self, status):
        until(lambda: self.read("#status").startswith(status))
        self.browser.settle()

    def shape(self):
        """The vertices that are drawn."""
        return np.array(
            self.browser.run("const { x, y, z } = view.data[0]; return [[...x], [...y], [...z]]")
        ).T
