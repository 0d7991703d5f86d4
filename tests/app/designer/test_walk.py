"""A seeded walk through edits, saves, restarts and changes from outside."""

import random
import signal
from contextlib import ExitStack

import pytest
from designer_page import serving, talking

import lcn_dolfinx as lcn
from lcn_dolfinx.app.designer.storage.drafts import drafts_in
from lcn_dolfinx.app.designer.uploads import BLANK
from lcn_dolfinx.case.case import of_text

pytestmark = pytest.mark.serial
CONE = f"""{BLANK}
# The disc
[[regions]]
disc = {{ center = [0, 0], radius = 4 }}
angle_rad = "theta + pi/2"

[mesh]
h = 1
"""


class Walk:
    """It keeps its own account of what each file and each unsaved design must hold."""

    def __init__(self, folder, seed, stack):
        self.folder, self.random, self.stack = folder, random.Random(seed), stack
        self.files, self.drafts, self.maps, self.checks = {}, {}, {}, 0
        self.start()
        self.page.ask("text", text=CONE)

    @property
    def document(self):
        return self.page.document

    def start(self, *words):
        self.server = self.stack.enter_context(serving(self.folder, *words))
        self.page = self.stack.enter_context(talking(self.server.url))

    def edit(self):
        pick = self.random
        self.page.ask(
            "edit",
            changes=[
                pick.choice(
                    [
                        {"set": "material.stretch", "value": round(pick.uniform(0.8, 0.95), 3)},
                        {"set": "regions.0.disc.radius", "value": pick.choice([3, 4, 5])},
                        {"shift": "regions.0.disc.center.0", "value": pick.randint(-20, 20)},
                        {"set": "title", "value": f"number {pick.random()}"},
                    ]
                )
            ],
        )

    def type(self):
        self.page.ask("text", text=f"{self.document['text']}# {self.random.random()}\n")

    def undo(self):
        self.page.ask(self.random.choice(["undo", "undo", "redo"]))

    def drop(self):
        if self.document["state"] == "drawn":
            value = round(self.random.uniform(0.8, 0.95), 3)
            self.page.upload("stretch.csv", f"{value},0.9\n0.9,0.9".encode(), region="regions.0")

    def save(self):
        old, name = self.document, self.random.choice([None, None, *"abcdefgh"])
        if "refusal" not in self.page.ask("save", name=name):
            assert not old["has_conflict"] or self.document["name"] != old["name"]
            assert self.document["name"] == old["name"] or self.document["name"] not in self.files
            assert self.read_maps(self.document["text"]) == self.read_maps(old["text"])
            self.files[self.document["name"]] = self.document["text"]
            self.drafts.pop(old["name"], None)

    def begin_another(self):
        self.page.ask("new", name="")
        self.page.ask("text", text=CONE)

    def open_another(self):
        if designs := self.page.ask("list")["designs"]:
            self.page.ask("open", id=self.random.choice(designs)["id"])
            name = self.document["name"]
            assert self.document["text"] == self.drafts.get(name, self.files.get(name, BLANK))

    def change_outside(self):
        if self.files:
            name = self.random.choice([*self.files, *[self.document["name"]] * 4])
            if name in self.files:
                self.files[name] += f"# outside {self.random.random()}\n"
                (self.folder / name).write_text(self.files[name])
        for path in self.maps_of(self.document["text"]):
            self.maps[path] = f"{self.random.uniform(0.8, 0.95):.3f},0.9\n0.9,0.9"
            path.write_text(self.maps[path])
        self.page.ask("list")

    def restart(self):
        name = self.document["name"]
        self.server.send_signal(self.random.choice([signal.SIGKILL, signal.SIGTERM]))
        self.server.wait()
        self.stack.close()
        self.start(name)
        assert self.document["text"] == self.drafts.get(name, self.files.get(name, BLANK))

    def check(self):
        if self.document["state"] == "drawn":
            shown = self.page.shape("checked")["figures"]["height"]
            assert (
                shown == lcn.solve(of_text(self.document["text"], self.folder)).figures()["height"]
            )
            self.checks += 1

    def maps_of(self, text):
        return list(of_text(text, self.folder).pack()[1].values())

    def read_maps(self, text):
        return [path.read_text() for path in self.maps_of(text)]

    def step(self):
        weights = {self.edit: 12, self.type: 3, self.undo: 4, self.drop: 2, self.save: 4}
        weights |= {self.begin_another: 1, self.open_another: 3, self.change_outside: 2}
        weights |= {self.restart: 1, self.check: 5}
        self.random.choices(list(weights), list(weights.values()))[0]()
        self.audit()

    def audit(self):
        name, text = self.document["name"], self.document["text"]
        assert self.document["is_saved"] == (self.files.get(name) == text)
        self.drafts[name] = text
        if self.document["is_saved"] or (text == BLANK and self.document["is_new"]):
            del self.drafts[name]
        assert {path.name: path.read_text() for path in self.folder.glob("*.toml")} == self.files
        assert self.drafts.items() <= {(d.name, d.text) for d in drafts_in(self.folder)}
        for path in self.folder.rglob("*.csv"):
            assert self.maps.setdefault(path, path.read_text()) == path.read_text()
        assert all(path.exists() for path in self.maps)


@pytest.mark.parametrize(("steps", "seed"), [(40, 1), pytest.param(500, 2, marks=pytest.mark.slow)])
def test_no_state_is_lost_and_the_checked_height_is_that_of_a_solve(steps, seed, tmp_path):
    with ExitStack() as stack:
        (walk := Walk(tmp_path, seed, stack)).audit()
        for _ in range(steps):
            walk.step()
    assert walk.checks >= steps / 20 and walk.files and walk.drafts
