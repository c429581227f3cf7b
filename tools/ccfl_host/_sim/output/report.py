"""report.html: one page that needs no network."""

import base64
import gzip
import json
from html import escape
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from ..._files.scenario import Scenario
from ..._firmware import MEANINGS
from ..._paths import cache_dir
from ..._pico.status_words import warning_words
from . import extremes, summary

_HERE = Path(__file__).parent
_MOST_ROWS = 300
_LONGEST_TEXT = 4000
_CREST_RANGE = (1.27, 1.56)  # what panel makers ask for
_EVENT_WORDS = {
    "supply": "stopped for a while: a supply was out of range",
    "pause": "paused: the control interrupt came late",
    "resample": "paused: the ADC was restarted",
    "relight": "the lamp went dark and was lit again",
}


def _packed_plotly() -> str:
    """Compressed, since the library alone would be 5 MB."""
    cached = cache_dir() / f"plotly-{version('plotly')}.txt"
    if cached.exists() and (packed := cached.read_text()).endswith("\n"):
        return packed
    spec = find_spec("plotly")
    assert spec and spec.origin
    script = (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    packed = base64.b64encode(gzip.compress(script, mtime=0)).decode() + "\n"
    cached.write_text(packed)
    return packed


def _summary(scenario: Scenario, result: dict[str, Any]) -> str:
    lit_ms, crest = result["lit_ms"], result["crest_factor"]
    facts = {
        "Board": scenario.setup.board.name,
        "Engine": result["engine"],
        "Lit at": "never" if lit_ms is None else f"{lit_ms:.1f} ms",
        "Final state": result["state"],
        "Crest factor": crest or "–",
    }
    parts = [
        f"<div><dt>{name}</dt><dd>{escape(str(value))}</dd></div>" for name, value in facts.items()
    ]
    html = f"<dl>{''.join(parts)}</dl>"
    for fault in result["faults"][:10]:
        happened, causes = MEANINGS[fault["code"]]
        html += (
            f"<p class=fault><b>{fault['code']}</b> on lamp {fault['lamp']} at "
            f"{fault['at_ms']:.1f} ms. {escape(happened)} Likely causes: {escape(causes)}. "
            f"{escape(fault.get('words', ''))}</p>"
        )
    for words in summary.repl_errors(result)[:10]:
        html += f"<p class=fault>{escape(words[:_LONGEST_TEXT])}</p>"
    for warning in result["warnings"]:
        html += f"<p class=warning>{escape(warning_words(warning))}</p>"
    for words, broken in extremes.sentences(result["highest"]):
        html += f"<p{' class=fault' * broken}>{words}</p>"
    least, most = _CREST_RANGE
    if crest and not least <= crest <= most:
        html += (
            f"<p class=warning>The crest factor is outside the {least} to {most} "
            "that panel makers ask for. It comes from the tank and the supply: a lower supply or "
            "fewer turns widen the pulses, which lowers it.</p>"
        )
    return html


def _events(scenario: Scenario, result: dict[str, Any]) -> str:
    codes = {fault["at_ms"]: fault["code"] for fault in result["faults"]}
    rows = [(e.at_ms, "scenario", e.label) for e in scenario.events]
    for event in result["events"]:
        words = _EVENT_WORDS.get(event["event"], event["event"])
        if event["event"] == "fault":
            words = f"latched {codes[event['at_ms']]}"
        rows.append((event["at_ms"], "controller", words))
    rows += [
        (entry["at_ms"], "REPL", entry["output"]) for entry in result["repl"] if entry["output"]
    ]
    rows.sort(key=lambda row: row[0])
    html = "".join(
        f"<tr><td>{ms:.2f}<td>{who}<td><pre>{escape(what[:_LONGEST_TEXT].rstrip())}</pre>"
        for ms, who, what in rows[:_MOST_ROWS]
    )
    if len(rows) > _MOST_ROWS:
        html += f"<tr><td><td><td>and {len(rows) - _MOST_ROWS} more, in result.json"
    return html


def page(scenario: Scenario, result: dict[str, Any], plots: dict[str, Any]) -> str:
    marks = [[fault["at_ms"], fault["code"]] for fault in result["faults"][:20]]
    if result["lit_ms"] is not None:
        marks.append([result["lit_ms"], "lit"])
    parts = {"summary": _summary(scenario, result), "events": _events(scenario, result)}
    return _filled("report", scenario.name, plots | {"marks": marks}, **parts)


def sweep_page(name: str, keys: list[str], rows: list[dict[str, Any]]) -> str:
    head, *body = summary.cells(rows)
    table = "<tr>" + "".join(f"<th>{escape(cell)}" for cell in head)
    table += "".join("<tr>" + "".join(f"<td>{escape(cell)}" for cell in row) for row in body)
    return _filled("sweep", name, {"keys": keys, "rows": rows}, table=table)


def _filled(kind: str, title: str, data: dict[str, Any], **parts: str) -> str:
    def read(name: str) -> str:
        return (_HERE / name).read_text(encoding="utf-8")

    return Template(read(f"{kind}.html")).substitute(
        parts,
        title=escape(title),
        style=read("report.css"),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=_packed_plotly(),
        script=read("plots.js") + read(f"{kind}.js"),
    )
