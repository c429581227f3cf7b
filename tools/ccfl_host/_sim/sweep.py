"""`ccfl sweep`: one scenario, run once for each value of a key."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._files import scenario as scenarios
from .._files import typed
from .._files.csv_text import as_csv
from .._files.scenario import LAYOUT, Scenario
from .._files.writing import drafts
from .output import report, summary
from .session import Rows
from .simulate import Run, progress_bar

_FILES = {"sweep.csv": ",state,faults,warnings,", "sweep.html": "CCFL sweep"}
_MOST_RUNS = 1000
_LAST_MS = 40  # a whole number of bursts at the usual rates


def _axis(text: str, pins: list[str]) -> tuple[str, list[Any]]:
    """From `vin_v=9,12` to `plant.vin_v` and its values."""
    key, _, values = text.partition("=")
    words = [word.strip() for word in values.split(";" if ";" in values else ",")]
    if not all(words):
        raise InputError(f"{text!r:.80}: write a key and its values, such as vin_v=9,12,15")
    tables = {"settings": LAYOUT["settings"], "plant": LAYOUT["plant"], "pins": pins}
    paths = {name: name for name in ("board", "seed", "duration_ms")}
    paths |= {name: f"{table}.{name}" for table, names in tables.items() for name in names}
    key = key.strip().lower()
    if key not in paths and key.partition(".")[0] not in tables:
        raise InputError(
            f"cannot sweep {key!r:.80}{typed.hint(key, paths)}; give a setting, a plant value, "
            "a pin, board, seed or duration_ms"
        )
    return paths.get(key, key), words if key == "board" else list(map(typed.value, words))


def _row(scenario: Scenario, passed_ms: Callable[[float], object]) -> dict[str, Any]:
    lamps, from_us = scenario.setup.board.lamps, 1000 * (scenario.duration_ms - _LAST_MS)
    sums = np.zeros(3)

    def add(cycles: Rows, _edges: Rows) -> None:
        rows = cycles[cycles["t_us"] >= from_us]
        for n in range(1, lamps + 1):
            columns = (np.ones(len(rows)), rows[f"lamp{n}_ma"], rows[f"lamp{n}_v"])
            sums[:] += np.array(columns) @ rows["dt_us"]

    result = Run(scenario, None, add).complete(passed_ms)
    return {
        "state": result["state"],
        "faults": " ".join(fault["code"] for fault in result["faults"]),
        "warnings": " ".join(warning["code"] for warning in result["warnings"]),
        "lit_ms": result["lit_ms"] and round(result["lit_ms"], 1),
        "mean_ma": round(float(sums[1] / (sums[0] or 1)), 2),
        "mean_v": round(float(sums[2] / (sums[0] or 1))),
        "crest_factor": result["crest_factor"],
        "highest_ma": result["highest"]["ma"],
        "peak_v": result["highest"]["peak_v"],
        "repl_errors": "; ".join(summary.repl_errors(result)),
        "unmet": "; ".join(summary.unmet(scenario, result)),
    }


def sweep(path: Path, texts: list[str], out: Path) -> list[dict[str, Any]]:
    """Returns a row for each combination. Every one is checked before the first is run."""
    top = scenarios.read(path)
    pins = list(scenarios.from_table(top, path).setup.board.pins)
    axes = dict(_axis(text, pins) for text in texts)
    if len(axes) < len(texts):
        raise InputError("a key is given twice; give it once, with all of its values")
    if (count := math.prod(map(len, axes.values()))) > _MOST_RUNS:
        raise InputError(f"that makes {count} runs; a sweep takes at most {_MOST_RUNS}")
    runs = []
    for values in itertools.product(*axes.values()):
        table, chosen = top, dict(zip(axes, values, strict=True))
        for key, value in chosen.items():
            # A board's path on the command line starts from the working folder.
            is_file = key == "board" and Path(value).is_file()
            table = table.with_value(key, str(Path(value).absolute()) if is_file else value)
        runs.append((chosen, scenarios.from_table(table, path)))
    with drafts(out, _FILES) as (csv, html):
        with progress_bar(sum(scenario.duration_ms for _, scenario in runs)) as bar:
            rows = [chosen | _row(scenario, bar.update) for chosen, scenario in runs]
        csv.write_text(as_csv(rows), encoding="utf-8", newline="")
        html.write_text(report.sweep_page(path.stem, list(axes), rows), encoding="utf-8")
    return rows
