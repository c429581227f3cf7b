"""A run's result in words, for the terminal and the report."""

from typing import Any

from ..._files.scenario import Scenario
from ..._pico.status_words import warning_words
from . import extremes


def repl_errors(result: dict[str, Any]) -> list[str]:
    return [
        f"The command at {entry['at_ms']:g} ms raised {entry['error']}"
        for entry in result["repl"]
        if "error" in entry
    ]


def text(scenario: Scenario, result: dict[str, Any]) -> str:
    timed = [(e.at_ms, f">>> {e.repl}" if e.repl else e.label) for e in scenario.events]
    for fault in result["faults"]:
        lamp = (
            f" on lamp {fault['lamp']}" if fault["lamp"] and scenario.setup.board.lamps > 1 else ""
        )
        timed.append((fault["at_ms"], f"latched {fault['code']}{lamp}\n{fault.get('words', '')}"))
    timed += [(entry["at_ms"], entry["output"]) for entry in result["repl"]]
    if result["lit_ms"] is not None:
        timed.append((result["lit_ms"], "lit"))
    lines = [
        f"{at_ms:9.1f} ms  " + words.rstrip().replace("\n", "\n" + 14 * " ")
        for at_ms, words in sorted(timed, key=lambda line: line[0])
        if words.strip()
    ]
    lines += [*repl_errors(result), *map(warning_words, result["warnings"])]
    lines += [sentence for sentence, _ in extremes.sentences(result["highest"])]
    lines.append(f"Final state: {result['state']} (simulated, {result['engine']} engine)")
    return "\n".join(lines)


def unmet(scenario: Scenario, result: dict[str, Any]) -> list[str]:
    """How the result differs from what the scenario expects."""
    found = {
        "state": result["state"],
        "faults": [fault["code"] for fault in result["faults"]],
        "repl_ok": not any("error" in entry or "unfinished" in entry for entry in result["repl"]),
    }
    return [
        f"expected {key} = {wanted}, found {found[key]}".lower()
        for key, wanted in scenario.expect.items()
        if found[key] != wanted
    ]


def cells(rows: list[dict[str, Any]]) -> list[list[str]]:
    """A sweep's table with its heading, less the columns that are empty throughout."""
    names = [name for name in rows[0] if any(row[name] not in ("", None) for row in rows)]
    return [names, *([str(row[n]) if row[n] is not None else "" for n in names] for row in rows)]
