"""Run the tests' sample of the campaign, and write down each failure for the tests to expect.

Read the difference before you commit it: a new row is a new way in which the controller fails.
"""

import json
import os
from pathlib import Path

from ccfl_host._checks.campaign.command import verdict_of
from ccfl_host._checks.pool import workers

RUNS = 120
TABLE = Path(__file__).parents[1] / "host_tests/checks/campaign_failures.toml"


def main() -> None:
    lines = ["# Written by scripts/pin_campaign.py", f"runs = {RUNS}", "failures = ["]
    with workers(os.cpu_count() or 1) as pool:
        for seed, verdict in enumerate(pool.imap(verdict_of, range(RUNS))):
            for _, figure in verdict.failures:
                rule, note = (json.dumps(s, ensure_ascii=False) for s in (figure.rule, figure.note))
                size = f"{figure.value:.6g}"
                lines.append(f"  {{ seed = {seed}, rule = {rule}, size = {size}, note = {note} }},")
    TABLE.write_text("\n".join([*lines, "]", ""]), "utf-8")


if __name__ == "__main__":
    main()
