"""The set-up in words, for the pictures, the report and the terminal."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.units import unit
from lcn_dolfinx.geometry.setup import Body, Fixture, Ply, Setup

MAX_ROWS = 6
"""The most supports, forces, springs or probes that are named on the sheet. More are summed up."""

_PROBES = {"probe": "position", "distance": "distance", "line": "bend", "fold": "fold angle"}


class Row(NamedTuple):
    """A line about some fixtures. `like` is one of the fixtures that it tells of."""

    name: str
    text: str
    like: Fixture | None = None


def amount(value: float | str | Floats, quantity: str, units: Mapping[str, str]) -> str:
    """A number, a vector or ready text, with its unit."""
    if isinstance(value, np.ndarray):
        value = f"({', '.join(f'{part + 0:.4g}' for part in value)})"
    text = value if isinstance(value, str) else f"{value + 0:.4g}"
    return f"{text} {unit(quantity, units)}".rstrip()


def span(values: Iterable[float], digits: int = 4) -> str:
    """The least and the greatest, or the one value."""
    values = list(values)
    return " to ".join(dict.fromkeys(f"{v:.{digits}g}" for v in (min(values), max(values))))


def families(setup: Setup) -> dict[str, list[Fixture]]:
    """The supports, forces, springs and probes."""
    found: dict[str, list[Fixture]] = {}
    for fixture in setup.fixtures:
        kind = "probe" if fixture.kind in _PROBES else fixture.kind
        found.setdefault("support" if fixture.is_support else kind, []).append(fixture)
    return found


def tags(setup: Setup) -> list[str]:
    """What to write beside each fixture: nothing where there are too many of its kind."""
    named = {id(f) for group in families(setup).values() if len(group) <= MAX_ROWS for f in group}
    return [_tag(f, setup.units) if id(f) in named else "" for f in setup.fixtures]


def fixture_rows(setup: Setup) -> list[Row]:
    rows = []
    for family, group in families(setup).items():
        texts = [_text(fixture, setup.units) for fixture in group]
        if len(group) <= MAX_ROWS:
            for fixture, text in zip(group, texts, strict=True):
                name = fixture.name
                rows.append(
                    Row(name if name.startswith(family) else f"{family} {name}", text, fixture)
                )
        elif len(set(texts)) <= MAX_ROWS:
            for text in dict.fromkeys(texts):
                count, first = texts.count(text), group[texts.index(text)]
                name = f"{count:,} {family}s, from {first.name}" if count > 1 else first.name
                rows.append(Row(name, "each " * (count > 1) + text, first))
        else:
            rows.append(Row(f"{len(group):,} {family}s", _total(group, setup.units), group[0]))
    return rows


def load_rows(setup: Setup) -> list[Row]:
    """What acts on the whole sheet, from the top down."""
    rows = []
    for name, quantity, pattern in (
        ("ceiling", "length", "z = {}"),
        ("weight", "force", "{}"),
        ("pressure", "stress", "{} on top"),
        ("floor", "length", "z = {}"),
    ):
        if name in setup.loads:
            rows.append(Row(name, pattern.format(amount(setup.loads[name], quantity, setup.units))))
    if setup.gravity is not None:
        rows.append(Row("gravity", amount(setup.gravity, "gravity", setup.units)))
    return rows


def contact_rows(setup: Setup) -> list[Row]:
    bodies = setup.obstacles
    rows = [
        Row(
            b.name if b.name.startswith("obstacle") else f"obstacle {b.name}", _body(b, setup.units)
        )
        for b in bodies
    ]
    if len(bodies) > MAX_ROWS:
        counts = Counter(body.kind for body in bodies).items()
        text = ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in counts)
        rows = [Row(f"{len(bodies):,} obstacles", text)]
    if setup.self_contact:
        rows.append(Row("self-contact", "on"))
    if setup.friction or rows:
        rows.append(
            Row("friction", f"coefficient {setup.friction:.4g}" if setup.friction else "none")
        )
    return rows


def all_rows(setup: Setup) -> list[Row]:
    return fixture_rows(setup) + load_rows(setup) + contact_rows(setup)


def ply_text(ply: Ply, units: Mapping[str, str], density: bool = False) -> tuple[str, str]:
    """A line on its body, and one on its actuation."""
    body = [("t", "thickness", "length"), ("μ", "modulus", "stress")]
    body += [("ρ", "density", "density")] * density
    first = ", ".join(f"{sign} {amount(span(ply[key], 3), q, units)}" for sign, key, q in body)
    if "angle" not in ply:
        return first, "passive"
    lower, upper = span(ply["stretch"]), span(ply["top_stretch"])
    parts = [f"λ {lower}" if lower == upper else f"λ {lower} below, {upper} above"]
    if "across" in ply:
        parts.append(f"{span(ply['across'])} across")
    twisted = any(ply["twist"])
    if ply["angle"][0] == ply["angle"][1]:
        parts.append(f"{'from' if twisted else 'at'} {span(ply['angle'])}°")
    elif any(ply["turn"]):
        parts.append(f"turned {span(ply['turn'], 3)}° from the lowest")
    if twisted:
        parts.append(f"twist {span(ply['twist'], 3)}°")
    return first, ", ".join(parts)


def _body(body: Body, units: Mapping[str, str]) -> str:
    centre, axis = amount(body.centre, "length", units), amount(body.axis, "length", {})
    if body.kind == "plane":
        return f"plane through {centre}, facing {axis}"
    place = f"at {centre}" if body.kind == "sphere" else f"through {centre}, along {axis}"
    return f"{body.kind} of radius {amount(body.radius, 'length', units)} {place}"


def _held(support: Fixture) -> str:
    return ", ".join(axis for axis, held in zip("xyz", support.vector, strict=True) if held)


def _tag(fixture: Fixture, units: Mapping[str, str]) -> str:
    if fixture.kind == "force":
        return amount(f"{np.linalg.norm(fixture.vector):.3g}", "force", units)
    partly = fixture.is_support and not fixture.vector.all()
    return f"{fixture.name} ({_held(fixture)})" if partly else fixture.name


def _text(fixture: Fixture, units: Mapping[str, str]) -> str:
    if fixture.kind in _PROBES:
        return f"reads {_PROBES[fixture.kind]}"
    count = len(fixture.corners)
    place = "at a point" if count == 1 else f"at {count} points"
    place = "over a patch" if len(fixture.cells) else "along a line" if not count else place
    if fixture.is_support:
        moves = f", moves by up to {amount(fixture.travel, 'length', units)}"
        return f"{fixture.kind} {place}, holds {_held(fixture)}" + moves * bool(fixture.travel)
    quantity = "force" if fixture.kind == "force" else "stiffness"
    return f"{amount(fixture.vector, quantity, units)} {place}"


def _total(group: list[Fixture], units: Mapping[str, str]) -> str:
    if group[0].is_support:
        kinds = [fixture.kind for fixture in group]
        return ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
    vectors = np.array([fixture.vector for fixture in group])
    total = vectors.sum(axis=0)
    total[np.abs(total) < 1e-12 * np.abs(vectors).sum()] = 0
    quantity = "force" if group[0].kind == "force" else "stiffness"
    sizes = amount(span(np.linalg.norm(vectors, axis=1)), quantity, units)
    return f"of {sizes}, together {amount(total, quantity, units)}"
