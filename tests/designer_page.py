"""The designer as its users meet it: the command, and its page in a browser."""

import json
import re
import subprocess
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from helpers import command
from websockets.sync.client import connect

KEYS = {"Enter": "\ue007", "Control": "\ue009", "Shift": "\ue008", "Delete": "\ue017"}
KEYS |= {"Escape": "\ue00c", "Backspace": "\ue003"}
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


def height(message):
    return float(message["figures"]["height"].split()[0])


def solvers(pid):
    """The processes of this server, or of this kernel, that solve."""
    found = (path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    children = [int(child) for own in found for child in own]
    return [p for p in children if b"solver_worker" in Path(f"/proc/{p}/cmdline").read_bytes()]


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

    @property
    def document(self):
        return self.last["document"]

    def edit(self, key, value):
        return self.ask("edit", changes=[{"set": key, "value": value}])

    def upload(self, name, content, **answers):
        """What is left out of `answers` is as the designer suggests."""
        reply = self.ask("upload", content, name=name)
        if questions := reply.get("questions"):
            for question in questions:
                if all(answers[other] in among for other, among in question["when"].items()):
                    answers.setdefault(question["name"], question["value"])
            reply = self.ask("upload", content, name=name, answers=answers)
        assert "refusal" not in reply, reply
        return answers

    def job(self, command=None):
        """Starts it, if one is named, and waits for the latest one to end."""
        assert command is None or "refusal" not in self.ask("job", command=command)
        while (job := self.last["jobs"]["jobs"][0])["state"] == "running":
            self.wait("jobs")
        return job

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


def module(name):
    """The page's own instance. Firefox would give a driver's script another."""
    return f"(await window.eval('import(new URL(`{name}.js`, location))'))"


class Page:
    """Places are those of the flat sheet."""

    def __init__(self, browser, url=None):
        self.browser = browser
        if url:
            self.open(url)

    def open(self, url):
        self.browser.open(url)
        until(lambda: self.text)
        self.settle()

    @property
    def tables(self):
        return tomllib.loads(self.text)

    def begin(self, selector="#blank"):
        if not self.read("#start", "open"):
            self.click("#new")
            until(lambda: self.read("#start", "open"))
        self.click(selector)

    def write(self, text):
        script = """const area = document.getElementById('text');
            area.value = arguments[0]; area.dispatchEvent(new Event('input'))"""
        self.browser.run(script, text)
        self.settle()

    def save(self, name=None):
        self.click("#save-as" if name else "#save")
        if name:
            self.type("#new-name", name)
        elif self.read("#naming", "open"):
            self.click("#naming-save")
        assert self.read("#saved") == "Saved"

    def drop(self, *files, at=None):
        x, y = self.pixels([at])[0] if at else (900, 300)
        self.browser.drop(x, y, *files)
        self.settle()

    def answer(self, **answers):
        """The questions about a dropped file."""
        until(lambda: self.read("#asking", "open"))
        for name, value in answers.items():
            if isinstance(value, str):
                self.choose(name, value)
            else:
                self.click(f"#questions [name={name}]:enabled")
                self.press("Control+a", *str(value))
        self.click("#asking-done")
        until(lambda: self.read("#toast").startswith("The design now reads"))

    def figure(self, name):
        script = """return [...document.querySelectorAll('#figures dt')]
            .find((term) => term.textContent === arguments[0])?.nextSibling.textContent"""
        return self.browser.run(script, name)

    def read(self, selector, name="textContent"):
        return self.browser.run(
            "return document.querySelector(arguments[0])?.[arguments[1]]", selector, name
        )

    @property
    def text(self):
        return self.read("#text", "value")

    def settle(self):
        until(lambda: not self.browser.run(f"return {module('link')}.isWaiting()"))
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

    def pixels(self, places):
        script = f"const {{ toScreen }} = {module('view')};"
        script += """
            const { left, top } = document.getElementById('flat').getBoundingClientRect();
            return arguments[0].map(toScreen).map(([u, v]) => [u + left, v + top]);"""
        return np.round(self.browser.run(script, places)).astype(int).tolist()

    def drag(self, *places, presses=True, releases=True):
        """A single place is a click."""
        self.move(self.pixels(places), presses, presses and releases)

    def move(self, pixels, presses, releases):
        steps = [{"type": "pointerMove", "x": x, "y": y, "duration": 0} for x, y in pixels]
        steps[1:1] = [{"type": "pointerDown", "button": 0}] * presses
        steps += [{"type": "pointerUp", "button": 0}] * releases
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
        script = """const { x, y, z } = document.getElementById('view').data[0];
            return [[...x], [...y], [...z]]"""
        return np.array(self.browser.run(script)).T
