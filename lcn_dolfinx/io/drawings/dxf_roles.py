"""What each entity of a DXF file is, by its layer's name or else by its colour."""

import re
from collections import Counter
from typing import NamedTuple

from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.io.drawings.sketch import FOLDS

_WORDS = {
    "outline": {"outline", "border", "boundary", "boundaries", "contour", "hole"},
    "mountain": {"mountain"},
    "valley": {"valley"},
    "crease": {"crease", "creasing", "fold", "folding", "hinge"},
    "cut": {"cut", "cutting", "slit"},
}
_FACES = {"region", "face", "facet"}
_FLAT = {"flat", "unfolded"}
_BENDS = {"bend", "bending", "bendline", "biegelinie", "biegelinien", "biegung"}
_CENTRES = {"center", "centre", "centerline", "centreline", "axis", "axes"}
_BESIDE_BENDS = {"extent", "tangent", "limit", "zone", "area", "radius", "relief", "table"}
_NOT_DRAWN = {
    *("no", "non", "not", "dont", "annotation", "anno", "dim", "dimension", "label", "note"),
    *("text", "title", "guide", "guideline", "construction", "hatch", "hidden", "defpoint"),
    *("viewport", *_CENTRES),
}
_BY_COLOUR = "the colour {0.colour} on layer '{0.layer}' is read as {1}"


class Look(NamedTuple):
    """An entity's layer and colour, after inheritance from the blocks around it."""

    layer: str
    colour: str
    by_layer: bool = True


def named_role(name: str) -> str | None:
    """The role that the words of a layer's name give it."""
    words = _words(name)
    roles = [role for role, known in _WORDS.items() if words & known]
    if "mountain" in roles and "valley" in roles:
        return "crease"
    # "Flat folds" and "face borders" only divide, but a "flat pattern outline" is an outline.
    if words & _FACES and set(roles) <= {"crease", "outline"}:
        return "border"
    if words & _FLAT and set(roles) <= {"crease"} and "pattern" not in words:
        return "border"
    return roles[0] if roles else None


def _sheet_metal_role(name: str) -> str | None:
    """The role of a layer in a CAD program's flat pattern. A flange bent up leaves a valley."""
    words = _words(name)
    if named_role(name) or words & (_NOT_DRAWN - _CENTRES):
        return None
    if words & {"outer", "interior"} and words & {"profile", "loop"}:
        return "outline"
    ways = [role for word, role in (("up", "valley"), ("down", "mountain")) if word in words]
    if words & _BENDS or (ways and "centerline" in words):
        return "beside" if words & _BESIDE_BENDS else ways[0] if len(ways) == 1 else "crease"
    return None


def assign_roles(
    looks: list[Look], layers: dict[str, str], notes: Counter[str], others: str | None
) -> dict[Look, str | None]:
    """The role of each look, or None. With a role for the `others`, colours mean nothing."""
    if others:
        return {x: layers.get(x.layer.lower(), named_role(x.layer) or others) for x in looks}
    from lcn_dolfinx.io.svg.colours import colour_role, hex_colour

    names = {x.layer.lower() for x in looks}
    colours = {hex_colour(key): role for key, role in layers.items() if key not in names}
    roles: dict[Look, str | None] = dict.fromkeys(looks)
    free = []
    for look in looks:
        if given := layers.get(look.layer.lower()) or colours.get(look.colour):
            roles[look] = given
        elif role := _sheet_metal_role(look.layer):
            roles[look] = None if role == "beside" else role
            if role == "crease" and (shown := colour_role(look.colour, Counter())) in FOLDS:
                roles[look] = shown
                notes[_BY_COLOUR.format(look, shown)] = 1
        elif not _words(look.layer) & _NOT_DRAWN:
            roles[look] = named_role(look.layer)
            shown = colour_role(look.colour, Counter())
            if roles[look] is None:
                free.append((look, shown))
            elif roles[look] == "crease" and shown in FOLDS and not look.by_layer:
                roles[look] = shown

    # Where names sort the lines, the colour of a further layer only tells it from the rest.
    if any(named_role(look.layer) in (*FOLDS, "cut") and roles[look] for look in looks):
        free = [(look, shown) for look, shown in free if look.layer == "0" or not look.by_layer]
    coloured = {look: shown for look, shown in free if shown in (*FOLDS, "cut")}
    if "outline" not in roles.values():
        black = [look for look, shown in free if shown == "outline"]
        zero = [look for look, _ in free if look.layer == "0"]
        if black and (coloured or colours):
            rim = [look for look in zero if look in black] or black
            roles |= dict.fromkeys(rim, "outline")
        elif zero:
            plain = [look for look in zero if look.by_layer]
            rim = plain if plain and coloured else zero
            roles |= dict.fromkeys(rim, "outline")
            notes["layer '0' is read as the outline"] += 1
    for look, role in coloured.items():
        if roles[look] is None:
            roles[look] = role
            notes[_BY_COLOUR.format(look, role)] = 1
    return roles


def check_names(looks: list[Look], layers: dict[str, str], colours: bool) -> None:
    """Refuse a key of `layers` that is no layer and, if `colours` count, no colour either."""
    from lcn_dolfinx.io.svg.colours import hex_colour

    names = sorted({look.layer for look in looks})
    for name in sorted(layers.keys() - map(str.lower, names)):
        if not (colours and hex_colour(name) in {look.colour for look in looks}):
            raise InputError(f"nothing is drawn on a layer '{name}'; {suggestion(name, names)}")


def _words(name: str) -> set[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("'", "")
    words = set(re.findall("[a-z]+", spaced))
    return words | {word.removesuffix("s") for word in words}
