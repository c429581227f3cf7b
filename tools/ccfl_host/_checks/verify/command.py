"""Prints each board's table."""

from functools import partial

from tqdm import tqdm

from ..._files.board import Board
from ..pool import workers
from . import rows as datasheet
from .run import judge, limits

_MISSED = "Missed:"  # begins the `skip` of a requirement that is known not to be met


def verify(boards: list[Board], jobs: int) -> int:
    """The tables are Markdown. Returns the exit status."""
    sheets = [(board, datasheet.load(board)) for board in boards]
    total = sum(len(rows) for _, rows in sheets)
    failed = skipped = missed = 0
    with (
        workers(jobs) as pool,
        tqdm(total=total, unit="row", delay=1, leave=False, disable=None) as bar,
    ):
        running = [(b, rows, pool.imap(partial(judge, b), rows)) for b, rows in sheets]
        for board, rows, verdicts in running:
            lines = [("row", "limit", "measured", "verdict")]
            for row, verdict in zip(rows, verdicts, strict=True):
                bar.update()
                failed += not verdict.passed
                skipped += bool(row.skip)
                missed += row.skip.startswith(_MISSED)
                if not row.skip:
                    word = "pass" if verdict.passed else "FAIL"
                    lines.append((row.name, limits(row), verdict.measured, word))
            notes = "".join(
                f"\n- {row.name}{_label(row.skip)}. {row.skip}." for row in rows if row.skip
            )
            tqdm.write(f"## {board.name}\n\n{_table(lines)}\n{notes}".rstrip() + "\n")
    rest = f"{skipped - missed} not applicable" + f"; {missed} missed" * bool(missed)
    print(f"{total - skipped} rows on the host engine, {failed} failed; {rest}")
    return 1 if failed else 0


def _label(skip: str) -> str:
    return "" if skip.startswith(_MISSED) else ": not applicable"


def _table(lines: list[tuple[str, str, str, str]]) -> str:
    widths = [max(len(cell) for cell in column) for column in zip(*lines, strict=True)]
    cells = [
        [cell.ljust(width) for cell, width in zip(line, widths, strict=True)] for line in lines
    ]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
