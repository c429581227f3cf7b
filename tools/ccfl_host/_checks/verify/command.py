"""Prints each board's table."""

from collections import Counter
from functools import partial

from tqdm import tqdm

from ..._files.board import Board
from ..pool import workers
from . import rows as datasheet
from .run import Verdict, judge, limits

_MISSED = "Missed:"  # begins the `skip` of a requirement that is not met and cannot be run


def verify(boards: list[Board], jobs: int) -> int:
    """The tables are Markdown. Returns the exit status."""
    sheets = [(board, datasheet.load(board)) for board in boards]
    total = sum(len(rows) for _, rows in sheets)
    counts: Counter[str] = Counter()
    with (
        workers(jobs) as pool,
        tqdm(total=total, unit="row", delay=1, leave=False, disable=None) as bar,
    ):
        running = [(b, rows, pool.imap(partial(judge, b), rows)) for b, rows in sheets]
        for board, rows, verdicts in running:
            lines, notes = [("row", "limit", "measured", "verdict")], ""
            for row, verdict in zip(rows, verdicts, strict=True):
                bar.update()
                word = _word(row, verdict)
                counts[word] += 1
                notes += _note(row, word)
                if not row.skip:
                    lines.append((row.name, limits(row), verdict.measured, word))
            tqdm.write(f"## {board.name}\n\n{_table(lines)}\n{notes}".rstrip() + "\n")
    ran = sum(not row.skip for _, rows in sheets for row in rows)
    failed, missed = counts["FAIL"], counts["missed"]
    rest = f"{counts['not applicable']} not applicable" + f"; {missed} missed" * bool(missed)
    print(f"{ran} rows on the host engine, {failed} failed; {rest}")
    return 1 if failed else 0


def _word(row: datasheet.Row, verdict: Verdict) -> str:
    if row.skip:
        return "missed" if row.skip.startswith(_MISSED) else "not applicable"
    if verdict.passed:
        return "pass"
    return "missed" if row.missed and not verdict.shoots_through else "FAIL"


def _note(row: datasheet.Row, word: str) -> str:
    if row.skip:
        return f"\n- {row.name}{'' if word == 'missed' else ': not applicable'}. {row.skip}."
    if row.missed and word == "pass":
        return f"\n- {row.name}. It passes here, though it is marked as missed."
    return f"\n- {row.name}. {_MISSED} {row.missed}." if word == "missed" else ""


def _table(lines: list[tuple[str, str, str, str]]) -> str:
    widths = [max(len(cell) for cell in column) for column in zip(*lines, strict=True)]
    cells = [
        [cell.ljust(width) for cell, width in zip(line, widths, strict=True)] for line in lines
    ]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
