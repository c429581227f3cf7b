"""The tuning page's scope, against the plant's own waveforms."""

import json

import numpy as np
import pytest
from ccfl_host._pico.tune.scope import waveforms
from instruments import lit


def capture(bench, lamp):
    request = json.dumps(["scope", lamp - 1])
    return json.loads(bench.repl(f"from ccfl import _link; _link.call({request!r})"))["value"]


@pytest.mark.parametrize("brightness", [1, 0.2])
@pytest.mark.parametrize(("board", "lamp"), [("lx1692", 1), ("lxmg1643", 3), ("six", 6)])
def test_it_shows_a_whole_cycle_of_the_lamp_that_is_asked_for(
    ccfl_bench, board_file, board, lamp, brightness
):
    board = board_file("lamps = 6\n[gpio]\nmux = 18") if board == "six" else board
    bench = lit(ccfl_bench(board), brightness, ms=400)
    found, rows = waveforms(capture(bench, lamp)), bench.cycles(40)
    # Where the samples fall on the crest differs from one capture to the next.
    more = [waveforms(capture(bench, lamp)) for _ in range(15 * (brightness == 1))]
    rows = rows[rows[f"lamp{lamp}_ma"] > 0.9 * np.percentile(rows[f"lamp{lamp}_ma"], 95)]
    for name, unit in (("ISNS", "ma"), ("OV_SNS", "v")):
        wave, rms = found[name], np.median(rows[f"lamp{lamp}_{unit}"])
        assert wave["rms"] == pytest.approx(rms, rel=0.03)
        peak = np.median(rows[f"lamp{lamp}_peak_{unit}"])
        for each in (found, *more):
            assert each[name]["crest"] == pytest.approx(peak / rms, rel=0.04)
        phase, values = np.array(wave["phase"]), np.array(wave["values"])
        assert np.diff(phase, append=phase[0] + 1).max() < 0.1
        assert abs(np.diff(values)).max() < 0.6 * peak  # one line, not several out of step


def test_it_shows_the_voltage_of_a_lamp_that_will_not_strike(ccfl_bench):
    bench = ccfl_bench()
    bench.event(fault="open")
    bench.run(200)
    found = waveforms(capture(bench, 1))
    assert bench.state == "strike"
    assert found["OV_SNS"]["rms"] == pytest.approx(bench.cycles(5)["lamp1_v"].mean(), rel=0.05)


def test_it_gives_nothing_while_the_bridge_rests(ccfl_bench):
    assert capture(ccfl_bench(pins={"enable": 0}), 1) is None
