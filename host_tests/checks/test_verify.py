import re
import tomllib

import pytest
from ccfl_host._checks.verify import rows, run
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._files.toml import Table
from instruments import ROOT

ROWS = """
[[row]]
name = "Current"
measure = "mean_ma"
least = 5.9
most = 6.1
window_ms = [80, 90]
[[row]]
name = "Too fast for this board"
measure = "khz"
least = 200
window_ms = [80, 90]
settings = { run_khz = 200 }
[[row]]
name = "Package"
skip = "It belongs to the chip"
"""


def words(table):
    """Each row's name, limit and verdict, and the size of a miss."""
    cells = (re.split(r" *\| *", line) for line in table.splitlines() if line.startswith("| "))
    found = [row[1:5] for row in cells if not row[1].startswith("--")]
    return [(name, limit, word, size * (word == "missed")) for name, limit, size, word in found]


@pytest.mark.parametrize("name", boards.shipped())
def test_every_shipped_board_meets_its_rows_as_the_docs_say(capsys, name):
    status = main(["verify", name])
    table = capsys.readouterr().out
    failed = {line.split("|")[1].strip() for line in table.splitlines() if "FAIL" in line}
    assert (failed, status) == (set(), 0)
    known = {row.name for row in rows.load(boards.load(name)) if row.missed}
    assert {row[0] for row in words(table) if row[2] == "missed"} == known
    documented = (
        (ROOT / "docs/parts.md").read_text("utf-8").split(f"## {name}\n")[1].split("\n## ")[0]
    )
    assert words(table) == words(documented)


@pytest.mark.parametrize(
    ("base", "setting", "row"),
    [
        ("lx1692", "run_khz = 66", "Run frequency"),
        ("lx1692", "dead_ns = 250", "Dead time"),
        ("lx1692", "open_lamp_v = 1600", "Open-lamp voltage"),
        ("lx1692", "burst_hz = 200", "Burst rate"),
        ("lx1689", "start_delay_ms = 100", "Power-on delay"),
        ("oz9939", "ride_through_ms = 200", "Shutdown delay, open lamp"),
        ("lxmg1643", "lamp_ma = 7", "SET1 ground, SET2 ground"),
        ("lxm1612", 'burst_sync_mode = "follow"', "Two bursts a frame, at 60 Hz"),
    ],
)
def test_spoiling_a_setting_fails_its_row(tmp_path, base, setting, row):
    (tmp_path / "mine.toml").write_text(f'base = "{base}"\n[settings]\n{setting}')
    board = boards.load(tmp_path / "mine.toml")
    (found,) = (r for r in rows.load(board) if r.name == row)
    assert not run.judge(board, found).passed


@pytest.mark.parametrize(("lamp_ma", "status", "verdict"), [(6, 0, "pass"), (5, 1, "FAIL")])
def test_a_users_own_board_and_rows(capsys, board_file, tmp_path, lamp_ma, status, verdict):
    (tmp_path / "rows.toml").write_text(ROWS)
    board = board_file(f'datasheet = "rows.toml"\n[settings]\nlamp_ma = {lamp_ma}')
    assert main(["verify", str(board)]) == status
    output = capsys.readouterr().out
    assert re.search(rf"Current +\| 5.9 to 6.1 mA \| {lamp_ma}\S* mA +\| {verdict}", output)
    assert "Too fast for this board: not applicable. This board does not allow it" in output
    assert "Package: not applicable. It belongs to the chip." in output


@pytest.mark.parametrize(
    ("lamp_ma", "verdict", "note", "total"),
    [
        (5, "missed", "Current. Missed: too dim.", "1 not applicable; 2 missed"),
        (6, "pass", "Current. It passes here, though", "1 not applicable; 1 missed"),
    ],
)
def test_a_known_miss_is_measured_and_does_not_fail(
    capsys, board_file, tmp_path, lamp_ma, verdict, note, total
):
    marked = ROWS.replace("most = 6.1", 'most = 6.1\nmissed = "too dim"')
    (tmp_path / "rows.toml").write_text(marked.replace("It belongs", "Missed: it belongs"))
    board = board_file(f'datasheet = "rows.toml"\n[settings]\nlamp_ma = {lamp_ma}')
    assert main(["verify", str(board)]) == 0
    output = capsys.readouterr().out
    assert re.search(rf"Current +\| 5.9 to 6.1 mA \| {lamp_ma}\S* mA +\| {verdict}", output)
    assert note in output and "Package. Missed: it belongs to the chip." in output
    assert output.endswith(f"1 rows on the host engine, 0 failed; {total}\n")


NEVER_2_KV = {
    "plant": {"turns": 20, "leakage_mh": 30, "parallel_pf": 4, "winding_ohm": 10_000},
    "event": [{"at_ms": 0, "fault": "open"}],
}


@pytest.mark.parametrize(
    ("name", "other", "changes"),
    [
        (
            "lx1689",
            "Settable to 250 kHz",
            {"plant": {"load_kohm": 108, "leakage_mh": 40, "parallel_pf": 5}},
        ),
        ("lx1689", "The sawtooth reaches five times the run frequency", NEVER_2_KV),
        ("lx1689", "Fifteen sweeps", NEVER_2_KV),
        ("lxmg1643", "No lamp passes 6 W", {"plant": {"lamp_v": 830}}),
        (
            "lxmg1643",
            "No lamp passes 9.5 mA",
            {"each": [{"plant": {"lamp3": {"leakage_mh": 170, "lamp_v": 530}}}]},
        ),
    ],
)
def test_a_row_that_its_own_plant_does_not_reach_passes_on_one_that_does(name, other, changes):
    board = boards.load(name)
    (given,) = (
        r for r in tomllib.loads(board.datasheet.read_text("utf-8"))["row"] if r["name"] == other
    )
    assert run.judge(board, rows._row(Table(given | changes, "test"), board)).passed


@pytest.mark.parametrize(
    ("after", "added", "words"),
    [
        ("most = 6.1", 'missed = " "', "must give the reason"),
        ('to the chip"', 'missed = "why"', "is for a row that is run"),
    ],
)
def test_a_miss_needs_a_reason_and_a_row_that_runs(
    capsys, board_file, tmp_path, after, added, words
):
    (tmp_path / "rows.toml").write_text(ROWS.replace(after, f"{after}\n{added}"))
    assert main(["verify", str(board_file('datasheet = "rows.toml"'))]) == 2
    assert words in capsys.readouterr().err


def test_wrong_rows_are_refused(capsys, board_file, tmp_path):
    (tmp_path / "rows.toml").write_text(ROWS.replace("mean_ma", "mean_amps"))
    assert main(["verify", str(board_file('datasheet = "rows.toml"'))]) == 2
    assert "row[1].measure = 'mean_amps'" in capsys.readouterr().err
