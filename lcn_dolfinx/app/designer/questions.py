"""What the page asks about a dropped file."""

from typing import Any

type Question = dict[str, Any]
"""A question, which is asked only ``when`` each other answer that it names is among those
listed."""
type Answers = dict[str, Any]


def choice(
    name: str, label: str, options: dict[str, str], value: str = "", when: Answers | None = None
) -> Question:
    """A question with a list of answers. `options` has the words for each answer."""
    value = value if value in options else next(iter(options))
    return {"name": name, "label": label, "options": options, "value": value, "when": when or {}}


def number(name: str, label: str, value: float | None, when: Answers | None = None) -> Question:
    return {
        "name": name,
        "label": label,
        "value": value and float(f"{value:.6g}"),
        "when": when or {},
    }
