import json

import pytest
from ccfl_host._cli import main
from ccfl_host._files.components import read_value


@pytest.mark.parametrize(
    ("written", "ohms"),
    [
        *(
            (w, 47e3)
            for w in ("47k", "47K", "47 kΩ", "47 k\u2126", "47kOhm", "47000", 47000, "47000 ohms")
        ),
        *((w, 4700) for w in ("4k7", "4,7k", "4.7 k", "4.700k")),
        *((w, 3.3e6) for w in ("3.3M", "3M3", "3,3 MΩ", "3.3meg")),
        ("4R7", 4.7),
        ("470 Ω", 470),
    ],
)
def test_resistors_are_read_as_people_write_them(written, ohms):
    assert read_value(written, True) == pytest.approx(ohms)


@pytest.mark.parametrize(
    ("written", "picofarads"),
    [
        *(
            (w, 100)
            for w in ("100p", "100pF", "100 PF", "0.1 nF", "0,1nF", "0,100nF", "n10", ".1n")
        ),
        *((w, 1e6) for w in ("1µF", "1\u03bcF", "1u0", "1 UF", "1\u00a0uF")),
        ("4n7", 4700),
    ],
)
def test_capacitors_are_read_as_people_write_them(written, picofarads):
    assert 1e12 * read_value(written, False) == pytest.approx(picofarads)


@pytest.mark.parametrize(
    ("written", "is_resistor", "complaint"),
    [
        ("47", True, "ambiguous"),
        ("3.3m", True, "ambiguous"),
        ("4,700k", True, "ambiguous"),
        ("47,000", True, "ambiguous"),
        (104, False, "ambiguous"),
        ("1MF", False, "ambiguous"),
        ("100p", True, "this is a resistor"),
        ("47k", False, "this is a capacitor"),
        ("1nΩ", False, "this is a capacitor"),
        *((w, True, "not a component") for w in ("", "k", "4.7k7", "-47k", "47k 1%", True, [1])),
        ("0k", True, "more than zero"),
    ],
)
def test_an_ambiguous_or_wrong_value_gets_a_message(written, is_resistor, complaint):
    with pytest.raises(ValueError, match=complaint):
        read_value(written, is_resistor)


def check(tmp_path, base, text):
    (tmp_path / "mine.toml").write_text(f'base = "{base}"\n{text}', encoding="utf-8")
    return main(["check", str(tmp_path / "mine.toml"), "--json"])


@pytest.mark.parametrize(
    ("base", "parts", "expected"),
    [
        ("lx1692", 'i_r = "40k"\nc_r = "100pF"', {"run_khz": 60.5, "burst_hz": 250}),
        (
            "lx1692",
            'i_r = "40k"\nc_bst = "10n"\nc_to = "1u"',
            {"burst_hz": 245.1, "strike_timeout_ms": 1400},
        ),
        ("lx1689", 'i_r = "80k6"', {"run_khz": 65.01, "burst_hz": 253.9, "start_delay_ms": 252}),
        ("lx1689", 'i_r = "51.1k"', {"run_khz": 102.5, "burst_hz": 400.6}),
        ("oz9939", 'r_ct = "39k"\nc_ct = "470p"', {"run_khz": 52, "strike_max_khz": 65.8}),
        (
            "oz9939",
            'r_lct = "3M3"\nc_lct = "4n7"\nc_timer = "2u2"',
            {"burst_hz": 200, "ride_through_ms": 726},
        ),
    ],
)
def test_the_formulas_give_the_settings(tmp_path, capsys, base, parts, expected):
    assert check(tmp_path, base, f"[components]\n{parts}") == 0
    settings = json.loads(capsys.readouterr().out)["settings"]
    assert {name: settings[name] for name in expected} == pytest.approx(expected, rel=0.001)


@pytest.mark.parametrize(
    ("base", "text", "words"),
    [
        ("lx1692", '[components]\ni_r = "40k"', "components.i_r = '40k': sets nothing by itself"),
        ("lx1692", '[components]\nr_ct = "40k"', "allowed: c_bst, c_r, c_to, i_r"),
        (
            "lx1692",
            '[components]\ni_r = "4k"\nc_r = "100p"',
            "run_khz = 605.0: must be a number from 30 to 150",
        ),
        ("lx1692", '[components]\ni_r = 40\nc_r = "100p"', "components.i_r = 40: ambiguous"),
        ("lxm1612", '[components]\ni_r = "40k"', "no [formulas]"),
        ("lx1692", "[formulas]\nrun_khz = \"open('x')\"", "formulas.run_khz"),
    ],
)
def test_wrong_components_are_refused(tmp_path, capsys, base, text, words):
    assert check(tmp_path, base, text) == 2
    assert words in capsys.readouterr().err
