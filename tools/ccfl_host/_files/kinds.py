"""The kinds of inverter that a board may ask for, and why some cannot be had."""

from .board_data import GATES
from .toml import Table

# Parts of the names that people give them, and what to answer
_UNSUPPORTED = (
    (
        ("royer", "baxandall", "oscillat"),
        "a Royer oscillator is not supported, because it sets its own frequency",
    ),
    (
        ("eefl", "external electrode"),
        "an EEFL panel is not supported, because its lamps cannot be sensed one by one",
    ),
    (
        ("mains", "lips", "offline", "off line", "pfc", "hv bus"),
        "an inverter fed from the mains bus is not supported, and is lethal to work on",
    ),
)


def unsupported(name: str) -> str:
    """Why an inverter that goes by this name cannot be driven, or nothing."""
    words = name.lower().replace("_", " ").replace("-", " ")
    for parts, reason in _UNSUPPORTED:
        if any(words.startswith(part) or f" {part}" in words for part in parts):
            return f"{reason}; docs/retrofit.md says how to tell which kind you have"
    return ""


def topology(top: Table) -> str:
    """A wrong topology can short the supply, so no other is ever offered as a spelling."""
    name = top.text("topology").strip().lower()
    if name not in GATES:
        top.refuse("topology", unsupported(name) or f"must be one of {', '.join(GATES)}")
    return name
