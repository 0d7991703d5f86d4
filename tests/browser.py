"""Headless Chromium and Firefox, driven through their WebDriver commands."""

import base64
import io
import json
import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
DRIVER = shutil.which("chromedriver")
FIREFOX = next(filter(None, map(shutil.which, ["firefox-esr", "firefox"])), None)
PREFERENCES = {
    "marionette.port": 0,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "webgl.force-enabled": True,
}
FLAGS = [
    "--headless",
    "--window-size=1366,860",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


class Browser:
    def __init__(self, port):
        self.port, self.prefix = port, "/session"

    def send(self, path, body=None, method="POST"):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(
                method, self.prefix + path, body if body is None else json.dumps(body)
            )
            response = connection.getresponse()
            value = json.load(response)["value"]
        finally:
            connection.close()
        assert response.status == 200, value
        return value

    def open(self, place):
        self.send("/url", {"url": place if isinstance(place, str) else place.as_uri()})
        self.settle()

    def run(self, script, *arguments):
        script = f"return (async () => {{ {script} }})()"
        return self.send("/execute/sync", {"script": script, "args": arguments})

    def resize(self, width, height):
        """To this size within the window."""
        dx, dy = self.run("return [outerWidth - innerWidth, outerHeight - innerHeight]")
        self.send("/window/rect", {"width": width + dx, "height": height + dy})

    def drop(self, x, y, *files):
        """As from a file manager: the browser itself makes the events."""
        data = {"items": [], "files": [*map(str, files)], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            event = {"type": kind, "x": x, "y": y, "data": data}
            self.send("/goog/cdp/execute", {"cmd": "Input.dispatchDragEvent", "params": event})

    def settle(self):
        self.run("for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame)")

    def find(self, selector):
        return self.send("/element", {"using": "css selector", "value": selector})

    def act(self, selector, action, body):
        (element,) = self.find(selector).values()
        self.send(f"/element/{element}/{action}", body)
        self.settle()

    def drag(self, selector, dx):
        move = {"type": "pointerMove", "origin": "pointer", "x": dx // 4, "y": 0, "duration": 100}
        steps = [
            {"type": "pointerMove", "origin": self.find(selector), "x": 0, "y": 0},
            {"type": "pointerDown", "button": 0},
            # The camera takes its moves frame by frame, and drops those that come at once.
            *[move] * 4,
            {"type": "pointerUp", "button": 0},
        ]
        self.send("/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": steps}]})
        self.settle()

    def screenshot(self, selector):
        (element,) = self.find(selector).values()
        png = base64.b64decode(self.send(f"/element/{element}/screenshot", method="GET"))
        return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))

    def errors(self):
        log = self.send("/se/log", {"type": "browser"})
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]


class Firefox(Browser):
    """It takes the same commands under other names, over its own socket."""

    COMMANDS = (
        ("", "NewSession"),
        ("/url", "Navigate"),
        ("/execute/sync", "ExecuteScript"),
        ("/actions", "PerformActions"),
        ("/window/rect", "SetWindowRect"),
        ("/element", "FindElement"),
        ("/element/(?P<id>.*)/click", "ElementClick"),
        ("/element/(?P<id>.*)/value", "ElementSendKeys"),
        ("/element/(?P<id>.*)/screenshot", "TakeScreenshot"),
    )

    def __init__(self, stream):
        self.stream = stream
        self._read()
        self.send("")

    def _read(self):
        size = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(size)))

    def send(self, path, body=None, method="POST"):
        found = ((re.fullmatch(pattern, path), name) for pattern, name in self.COMMANDS)
        match, name = next(pair for pair in found if pair[0])
        text = json.dumps([0, 1, f"WebDriver:{name}", (body or {}) | match.groupdict()])
        self.stream.write(f"{len(text)}:{text}".encode())
        self.stream.flush()
        _, _, error, result = self._read()
        assert not error, error
        return result.get("value")

    def drop(self, x, y, *files):
        """It cannot be given a drag from outside, so this takes the file chooser's way."""
        self.act("#file", "value", {"text": "\n".join(map(str, files))})

    def errors(self):
        """Those that the page has caught, since it gives no log."""
        return self.run("return window.errors?.splice(0) ?? []")

    def open(self, place):
        super().open(place)
        self.run(
            "window.errors = []; onerror = (text) => errors.push(text);"
            "onunhandledrejection = (event) => errors.push(`${event.reason}`)"
        )


@contextmanager
def firefox():
    with TemporaryDirectory() as profile:
        lines = (f'user_pref("{k}", {json.dumps(v)});\n' for k, v in PREFERENCES.items())
        Path(profile, "user.js").write_text("".join(lines))
        command = [FIREFOX, "--marionette", "--no-remote", "--profile", profile]
        # It has WebGL only on a display, such as that of xvfb-run.
        command += ["--headless"] * ("DISPLAY" not in os.environ)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, env=os.environ | {"HOME": profile}, **quiet) as process:
            try:
                port = Path(profile, "MarionetteActivePort")
                while not (port.exists() and port.read_text()) and process.poll() is None:
                    time.sleep(0.1)
                address = "127.0.0.1", int(port.read_text())
                with socket.create_connection(address, 120) as link, link.makefile("rwb") as stream:
                    yield Firefox(stream)
            finally:
                process.terminate()


@contextmanager
def chromium():
    with subprocess.Popen([DRIVER, "--port=0"], stdout=subprocess.PIPE, text=True) as driver:
        try:
            found = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            browser = Browser(int(next(filter(None, found))[1]))
            options = {"goog:chromeOptions": {"binary": CHROMIUM, "args": FLAGS}}
            session = browser.send("", {"capabilities": {"alwaysMatch": options}})
            browser.prefix += f"/{session['sessionId']}"
            try:
                yield browser
            finally:
                browser.send("", method="DELETE")
        finally:
            driver.terminate()
