import json
from statistics import mean

import pytest
from ccfl_host._firmware import MEANINGS, shared
from instruments import codes, lit, value

HISTORY = "/ccfl_faults.json"
# As the first release wrote it. Every later one must open this.
FORMAT_1 = b"""{"format": 1, "faults": [{"code": "open_lamp", "lamp": 1, "at_ms": 8312,
"state": "run", "earlier": false, "readings": [{"before_ms": 50.1, "state": "run", "ma": 6.01,
"v": 652, "peak_v": 1040, "winding_ma": 7.1, "khz": 62.5}]}]}"""


def break_lamp(bench, fault):
    bench.event(fault=fault)
    bench.run(100)  # until the history is written
    bench.event(fault="none")


def test_the_first_fault_is_kept_with_50_ms_of_readings(ccfl_bench):
    bench = lit(ccfl_bench(), ms=120)
    assert bench.repl("lamp.faults()") == "No faults.\n"
    break_lamp(bench, "open")
    bench.repl("lamp.off(); lamp.on()")
    break_lamp(lit(bench), "short")
    first, second = value(bench, "list(lamp.faults())")
    assert (first["code"], first["lamp"], first["state"]) == ("open_lamp", 1, "run")
    assert first["at_ms"] == pytest.approx(bench.faults[0]["at_ms"], abs=2)
    assert second["code"] == "short_lamp"
    readings = value(bench, "list(lamp.black_box())")
    assert readings[0]["before_ms"] == pytest.approx(51, abs=1)
    assert mean(reading["ma"] for reading in readings[:50]) == pytest.approx(6, rel=0.02)
    assert mean(reading["v"] for reading in readings[:50]) == pytest.approx(650, rel=0.02)
    assert readings[-1]["ma"] < 0.1
    assert value(bench, "list(lamp.black_box(latest=True))")[-1]["ma"] > 6


def test_each_reading_of_a_steady_lamp_is_within_2_percent(ccfl_bench):
    bench = lit(ccfl_bench(), ms=120)
    break_lamp(bench, "open")
    readings = value(bench, "list(lamp.black_box())")[:200]
    assert [reading["ma"] for reading in readings] == pytest.approx([6] * 200, rel=0.02)
    assert [reading["v"] for reading in readings] == pytest.approx([650] * 200, rel=0.02)


def test_faults_print_in_plain_words(ccfl_bench):
    bench = lit(ccfl_bench())
    break_lamp(bench, "low_to_ground")
    for source in ("lamp.faults()", "print(lamp.faults())"):
        text = bench.repl(source)
        assert "return_short on lamp 1" in text
        assert "Likely causes: the return lead touches the chassis" in text
        assert "ms before" in text


def test_every_code_has_its_words():
    assert sorted(MEANINGS) == sorted(shared.CODES[1:])


def test_the_history_outlasts_a_loss_of_power(ccfl_bench):
    bench = lit(ccfl_bench())
    break_lamp(bench, "arc")
    bench.event(pins={"vdd": 0})
    bench.run(5)
    bench.event(pins={"vdd": 5})
    (fault,) = value(lit(bench), "list(lamp.faults())")
    assert (fault["code"], fault["earlier"]) == ("over_voltage", True)
    assert fault["readings"]


def test_a_storm_of_faults_does_not_wear_the_flash_or_lose_the_first(ccfl_bench):
    bench = lit(ccfl_bench())
    break_lamp(bench, "open")
    bench.event(fault="short")
    for _ in range(20):
        bench.repl("lamp.off(); lamp.on()")
        bench.run(100)
    assert len(codes(bench)) == 21
    assert bench._session.engine.flash.writes <= 8  # four files, each with its rename
    kept = [fault["code"] for fault in value(bench, "list(lamp.faults())")]
    assert kept == ["open_lamp"] + ["short_lamp"] * 7


def test_a_history_in_format_1_opens_and_is_added_to(ccfl_bench):
    bench = ccfl_bench()
    files = bench._session.engine.flash.files
    files[HISTORY] = FORMAT_1
    assert "8.312 s after an earlier start" in lit(bench).repl("lamp.faults()")
    break_lamp(bench, "short")
    assert [f["code"] for f in json.loads(files[HISTORY])["faults"]] == ["open_lamp", "short_lamp"]


@pytest.mark.parametrize(
    "damage",
    [b"", b"\xff\x00", FORMAT_1[:90], b"[]", b'{"format": 2}', b'{"format": 1, "faults": [{}]}'],
)
def test_a_damaged_history_is_set_aside_and_the_lamp_still_lights(ccfl_bench, damage):
    bench = ccfl_bench()
    engine = bench._session.engine
    engine.flash.files[HISTORY] = damage
    lit(bench, ms=70)
    assert "cannot read" in bench.repl("lamp.faults()")
    assert engine.flash.files[HISTORY + ".bad"] == damage


def test_a_log_that_finds_no_memory_does_not_keep_the_lamp_from_lighting(ccfl_bench):
    bench = lit(ccfl_bench())
    bench.repl("def full(*_): raise MemoryError\n", strict=True)
    bench.repl("import ccfl._store; ccfl._store.write = full", strict=True)
    bench.event(fault="short")
    bench.run(20)
    bench.event(pins={"enable": 0}, fault="none")
    bench.run(100)
    bench.event(pins={"enable": 3.3})
    lit(bench, ms=200)
    assert [fault["code"] for fault in bench.faults] == ["short_lamp"]
