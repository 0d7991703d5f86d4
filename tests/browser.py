"""Headless Chromium, driven through ChromeDriver's WebDriver protocol."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection

import numpy as np
from PIL import Image

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
DRIVER = shutil.which("chromedriver")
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
        return self.send("/execute/sync", {"script": script, "args": arguments})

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
