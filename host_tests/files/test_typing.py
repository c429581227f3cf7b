"""Files and numbers as people type them, and the messages for those that are wrong."""

import pytest
from ccfl_host import Bench, InputError
from ccfl_host._files import board as boards
from ccfl_host._files import scenario, typed
from ccfl_host._files.setting_help import FIRST, HELP
from ccfl_host._firmware import settings as rules

HEAD = 'board = "lx1692"\nduration_ms = 5\n'


@pytest.mark.parametrize(
    ("text", "number"),
    [("62,5", 62.5), (" 62.5 ", 62.5), (",5", 0.5), ("0,125", 0.125), ("−3", -3), ("1e3", 1000)]
    + [(text, None) for text in ("", "1,2,3", "1.000,5", "nan", "inf", "1_0", "9" * 5000)],
    ids=lambda value: str(value)[:10],
)
def test_a_typed_number(text, number):
    assert typed.number(text) == number


def test_a_comma_that_may_mark_thousands_is_not_guessed_at(board_file):
    with pytest.raises(InputError, match=r"write 1\.393 or 1393"):
        typed.number("1,393")
    with pytest.raises(InputError, match="line 3: 1,393 is ambiguous"):
        boards.load(board_file("[settings]\nopen_lamp_v = 1,393"))


def test_a_decimal_comma_works_in_a_file_and_text_keeps_its_commas(tmp_path):
    (tmp_path / "s.toml").write_text(
        HEAD + "[settings]\nlamp_ma = 5,5  # it's = 1,000\n"
        "[pins]\nbrite_d = { duty = 0,3, hz = 200 }\n"
        "[[event]]\nrepl = '''\na = 1,2\n'''\nat_ms = 1,5\n"
        '[[event]]\nrepl = "b = 3,4 # \\" = 5,6, "\nat_ms = 2,5'
    )
    found = scenario.load(tmp_path / "s.toml")
    assert (found.setup.board.settings["lamp_ma"], found.setup.pins["brite_d"].duty) == (5.5, 0.3)
    assert [(e.at_ms, e.repl) for e in found.events] == [
        (1.5, "a = 1,2\n"),
        (2.5, 'b = 3,4 # " = 5,6, '),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lamp_ma = 5", r"lamp_ma: .*put it under \[settings\]$"),
        ("[settings]\nleakage_mh = 5", r"put it under \[plant\]$"),
        ("[plant]\nov_peak_v = 5", r"put it under \[sense\]$"),
        ("[settings]\nlamps = 2", "put it at the top of the file"),
        ("[settings]\nlamp_ma = 9", r"2 to 8\. .*\[limits\].*\[0\.5, 20\]"),
        ("[settings]\nburst_hz = 9", "20 to 1000$"),
        ('datasheet = "C:\\Users\\me\\rows.toml"', "line 2: .*Windows path"),
        ('datasheet = "D:\\work\\rows.toml"', "Windows path"),
        ("lamps = " + "9" * 5000, "line 2: this number has far too many digits"),
        ("[settings]\nburst_divide = 0x" + "f" * 5000, "line 3: this number has far too many"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_board_is_told_the_cure(board_file, text, words):
    with pytest.raises(InputError, match=words):
        boards.load(board_file(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "vin_v = 9", r"under \[plant\]"),
        ('base = "lx1692"', "is a board file"),
        ('board = "bare"', "did you mean bare.toml"),
        (HEAD + "at_ms = 1", r"under \[\[event\]\]"),
        ('board = "lx1692"\n[settings]\nduration_ms = 5', "at the top of the file"),
        ('board = "boards\\new.toml"', "Windows path"),
        ("board = 'bare.toml'\nduration_ms = 5", "plant.turns, plant.series_uf, .*plant.strike_v"),
    ],
)
def test_a_wrong_scenario_is_told_the_cure(tmp_path, text, words):
    whole = (boards.BOARDS / "lx1692.toml").read_text("utf-8")
    (tmp_path / "bare.toml").write_text(whole.partition("\n[plant]")[0], "utf-8")
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        scenario.load(tmp_path / "s.toml")


def test_an_endless_number_from_python_is_refused_too():
    with pytest.raises(InputError, match="seed"):
        Bench(seed=10**5000)


def test_a_board_from_scratch_hears_of_every_missing_key_at_once(tmp_path):
    (tmp_path / "empty.toml").write_text("")
    with pytest.raises(InputError) as refusal:
        boards.load(tmp_path / "empty.toml")
    for key in ("settings.lamp_ma", "settings.open_lamp_v", "sense.ov_peak_v", "gpio.cut"):
        assert f"{key}: missing" in str(refusal.value)


def test_a_chain_of_bases_may_be_of_any_length(tmp_path):
    (tmp_path / "0.toml").write_text('base = "lx1692"\n[settings]\nlamp_ma = 4')
    for n in range(1, 1501):
        (tmp_path / f"{n}.toml").write_text(f'base = "{n - 1}.toml"')
    assert boards.load(tmp_path / "1500.toml").settings["lamp_ma"] == 4


def test_every_setting_has_one_line_of_help():
    assert {*rules.NUMBERS, *rules.CHOICES} == set(HELP) >= set(FIRST)
    assert all(line.endswith(".") and len(line) < 80 for line in HELP.values())
