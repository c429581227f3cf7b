"""Board and scenario files, through the command line."""

import json

import pytest
from ccfl_host import Bench, InputError
from ccfl_host._cli import main
from ccfl_host._files import scenario

HEAD = 'board = "lx1692"\nduration_ms = 5\n'
EVENT = HEAD + "[[event]]\nat_ms = 1\n"


def refusal(capsys, *arguments):
    assert main([str(a) for a in arguments]) == 2
    output = capsys.readouterr()
    assert output.out == ""
    return output.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("duration_ms = 5", ["board", "missing"]),
        ('board = "lx1962"\nduration_ms = 5', ["board", "lx1962", "lx1692"]),
        ('board = "lx1692"', ["duration_ms", "missing", "0.1 to 600000"]),
        ('board = "lx1692"\nduration_ms = 600001', ["duration_ms", "600000"]),
        ('board = "lx1692"\nduration_ms = nan', ["duration_ms = nan"]),
        (HEAD + "sead = 1", ["sead", "did you mean seed?"]),
        (HEAD + "seed = 1.5", ["seed", "whole"]),
        (HEAD + "format = 2", ["format = 2", "reads format 1"]),
        (HEAD + "settings = 3", ["settings", "table"]),
        (HEAD + "[settings]\nlamp_ma = 9", ["settings.lamp_ma = 9", "2 to 8"]),
        (HEAD + "[settings]\nlamp_ma = [1]", ["settings.lamp_ma", "2 to 8"]),
        (HEAD + "[settings]\nlamp_ma = 5\nLAMP_MA = 6", ["settings.lamp_ma", "twice"]),
        (HEAD + "[limits]\nlamp_ma = [1, 20]", ["limits", "unknown key"]),
        (HEAD + "[plant]\nvin = 12", ["plant.vin", "did you mean vin_v?"]),
        (HEAD + '[plant]\nvin_v = "12"', ["plant.vin_v", "0 to 40"]),
        (HEAD + "[plant]\nparallel_pf = 0", ["plant.parallel_pf", "2 to 2000"]),
        (HEAD + "[pins]\nbrite = 1", ["pins.brite", "brite_a, brite_d"]),
        (HEAD + '[pins]\nenable = "high"', ["pins.enable", '"open"']),
        (HEAD + "[pins]\nbrite_d = { hz = 200, duty = 30 }", ["pins.brite_d.duty", "0 to 1"]),
        (HEAD + "[event]\nat_ms = 1", ["event", "double brackets"]),
        (HEAD + '[[event]]\nat_ms = -1\nfault = "open"', ["event[1].at_ms", "0 to 5"]),
        (HEAD + '[[event]]\nat_ms = 6\nfault = "open"', ["event[1].at_ms", "0 to 5"]),
        (EVENT, ["event[1].at_ms", "nothing happens"]),
        (EVENT + 'fault = "shorted"', ["event[1].fault", "high_to_ground", "did you mean short?"]),
        (EVENT + 'fault = "open"\nlamp = 2', ["event[1].lamp", "1 to 1"]),
        (EVENT + 'pico = "reboot"', ["event[1].pico", "soft_reset"]),
        (EVENT + "repl = 3", ["event[1].repl", "text"]),
        (HEAD + '[expect]\nfaults = ["open"]', ["expect.faults", "open_lamp"]),
        (HEAD + "seed =\N{NO-BREAK SPACE}1", ["line 3", "no-break space"]),
        (HEAD + 'format = "1"', ["format = '1'", "without quotes"]),
        (HEAD + "[plant", ["not valid TOML"]),
        (HEAD + "#" * 1_000_000, ["over 1 MB"]),
    ],
    ids=lambda value: "" if isinstance(value, str) else value[0],
)
def test_a_wrong_scenario_names_the_file_the_key_and_what_is_allowed(capsys, tmp_path, text, words):
    path = tmp_path / "wrong.toml"
    path.write_text(text, encoding="utf-8")
    message = refusal(capsys, "sim", path, "--out", tmp_path / "out")
    assert all(word in message for word in [str(path), *words]), message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[settings]\nlamp_mA = 1", ["settings.lamp_ma = 1", "2 to 8"]),
        ("[settings]\nlamp_amps = 5", ["did you mean lamp_ma?"]),
        ("[settings]\nlamp_ma = nan", ["settings.lamp_ma = nan"]),
        ("[settings]\nstart_delay_ms = -1", ["settings.start_delay_ms = -1", "0 to 5000"]),
        ("#" * 1_000_000, ["over 1 MB"]),
        ("[settings]\ndead_ns = 0", ["settings.dead_ns", "200 to 1000"]),
        ("[settings]\nbrite_d_invert = 1", ["settings.brite_d_invert", "False, True"]),
        ("[limits]\nlamp_ma = [8, 2]", ["limits.lamp_ma", "[least, most]"]),
        ("[limits]\nlamp_ma = [2, 5]", ["settings.lamp_ma", "2 to 5"]),
        ("[limits]\ndead_ns = [0, 500]", ["limits.dead_ns", "50 to 1040"]),
        ("[gpio]\nenable = 4", ["gpio.enable = 4", "gpio.gates"]),
        ("[gpio]\nenable = 26", ["gpio.enable", "0 to 22"]),
        ("[gpio]\ncut = false", ["gpio.cut", "missing"]),
        ("[gpio]\nscl = 19", ["gpio.scl", "one I2C block"]),
        ("[analog]\nlight = 0", ["analog.light", "analog.brite_d"]),
        ("[sense]\nisns_peak_ma = 8", ["settings.lamp_ma", "isns_peak_ma"]),
        ('[compensation]\nsource = "light"\ntable = [[0, 1], [1, 1]]', ["analog.light", "missing"]),
        (
            '[compensation]\nsource = "supply"\ntable = [[9, 1], [8, 1]]',
            ["compensation.table", "rising"],
        ),
    ],
    ids=lambda value: "" if isinstance(value, str) else value[0],
)
def test_a_wrong_board_names_the_file_the_key_and_what_is_allowed(capsys, board_file, text, words):
    path = board_file(text)
    message = refusal(capsys, "check", path)
    assert all(word in message for word in [str(path), *words]), message


def test_a_base_loop_and_a_board_with_nothing_are_refused(capsys, tmp_path):
    (tmp_path / "a.toml").write_text('base = "b.toml"')
    (tmp_path / "b.toml").write_text('base = "a.toml"')
    (tmp_path / "c.toml").write_text("")
    assert "b.toml: base = 'a.toml': a board cannot be its own base" in refusal(
        capsys, "check", tmp_path / "a.toml"
    )
    assert "settings.lamp_ma: missing" in refusal(capsys, "check", tmp_path / "c.toml")
    assert "no board" in refusal(capsys, "check", tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_board_reads_the_same_however_it_was_saved(capsys, tmp_path, encoding):
    text = '# 1 µF\r\nBase = "LX1692"\r\n[Settings]\r\nLamp_mA = 5.5\r\ndimming = "Combined"\r\n'
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    assert main(["check", str(tmp_path / "mine.toml"), "--json"]) == 0
    settings = json.loads(capsys.readouterr().out)["settings"]
    assert (settings["lamp_ma"], settings["dimming"], settings["run_khz"]) == (
        5.5,
        "combined",
        62.5,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, encoding):
    plain = HEAD + '[plant]\nvin_v = 9\n[[event]]\nat_ms = 1\nfault = "open"\n'
    saved = "# 25 °C\r\n" + plain.upper().replace("\n", "\r\n")
    for name, raw in (("plain", plain.encode()), ("saved", saved.encode(encoding))):
        (tmp_path / f"{name}.toml").write_bytes(raw)
    first, second = (scenario.load(tmp_path / f"{name}.toml") for name in ("plain", "saved"))
    assert (second.setup, second.duration_ms) == (first.setup, 5)
    assert [(event.at_ms, event.fault) for event in second.events] == [(1, "open")]


def test_check_prints_the_shipped_boards_settings_and_limits(capsys):
    assert main(["check", "lx1692"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["lamp_ma", "6.0", "2", "to", "8"] in lines
    assert ["open_lamp_v", "1393", "600", "to", "1800"] in lines


def test_the_firmware_is_not_told_the_plant(ccfl_bench):
    (told,) = ccfl_bench()._session.engine.flash.files.values()
    assert b"leakage" not in told
    assert b'lamp_v": 650' not in told


def test_the_bench_checks_its_arguments_too(ccfl_bench):
    with pytest.raises(InputError, match=r"plant\.vin: unknown key"):
        Bench(plant={"vin": 12})
    bench = ccfl_bench()
    bench.run(2)
    with pytest.raises(InputError, match="before the present"):
        bench.event(at_ms=1, fault="open")
    with pytest.raises(InputError, match="ms = -1"):
        bench.run(-1)
