"""`lamp.identify()`, against the poles of the plant's own equations."""

import numpy as np
import pytest
from instruments import at_rest, codes, lit, never_shot_through, pulses, value

OFF = {"enable": 0}


def true_ring(bench, lamp=1):
    """The kHz and Q of the unloaded tank, with its primary shorted by the switches."""
    plant = bench._session.circuit.core.plant
    b = plant.branch[lamp - 1]
    n, lm, ll = b.turns, b.magnetizing_h, b.leakage_h
    r, k = (plant.switch_ohm, 0) if plant.push_pull else (2 * plant.switch_ohm, 1 / b.series_f)
    slopes = [
        [0, k, k * n, 0],
        [-1 / lm, -r / lm, -r * n / lm, 0],
        [-n / ll, -r * n / ll, -(b.winding_ohm + r * n * n) / ll, -1 / ll],
        [0, 0, 1 / b.parallel_f, 0],
    ]
    pole = max(np.linalg.eigvals(slopes), key=np.imag)
    return pole.imag / 2e3 / np.pi, -pole.imag / 2 / pole.real


def identified(bench):
    bench.run(5)
    began_ms = bench.now_ms
    found = value(bench, "lamp.identify()")
    assert bench.now_ms - began_ms < 2000
    assert bench.cycles()["lamp1_peak_v"].max() < 650
    assert at_rest(bench)
    return found


@pytest.mark.parametrize("vin_v", [7, 22])
@pytest.mark.parametrize(
    "tank",
    [
        {},
        {"leakage_mh": 960},  # 45 kHz
        {"parallel_pf": 56},
        {"leakage_mh": 130},
        {"parallel_pf": 4.5},  # 150 kHz
        {"winding_ohm": 14_000},
        {"winding_ohm": 300},
    ],
    ids=str,
)
def test_it_finds_the_resonance_within_1_percent_and_strikes_nothing(ccfl_bench, tank, vin_v):
    bench = ccfl_bench(plant=tank | {"vin_v": vin_v, "strike_v": 600}, pins=OFF)
    found, (khz, q) = identified(bench), true_ring(bench)
    assert found["resonance_khz"] == pytest.approx(khz, rel=0.01)
    assert found["q"] == pytest.approx(q, rel=0.1)
    assert found["parallel_pf"] == pytest.approx(tank.get("parallel_pf", 15), rel=0.05)
    assert bench.cycles()["lamp1_ma"].max() == 0
    assert never_shot_through(bench)


@pytest.mark.parametrize(
    ("board", "tank"),
    [
        *((name, {}) for name in ("lx1689", "lx1689_1w", "oz9939", "lxmg1643", "lxm1612")),
        ("lx1689", {"parallel_pf": 56}),  # 45 kHz
        ("lx1689", {"parallel_pf": 5.1, "vin_v": 7}),  # 150 kHz
    ],
    ids=str,
)
def test_in_push_pull_it_finds_each_lamps_resonance(ccfl_bench, board, tank):
    bench = ccfl_bench(board, plant=tank, pins=OFF)
    found = identified(bench)
    assert len(found["lamps"]) == bench._session.circuit.board.lamps
    for lamp, each in enumerate(found["lamps"], 1):
        khz, q = true_ring(bench, lamp)
        assert each["resonance_khz"] == pytest.approx(khz, rel=0.01)
        assert q / 4 < each["q"] < q
    assert never_shot_through(bench, dead_ns=200)


@pytest.mark.parametrize("board", ["lx1692", "lx1689"])
@pytest.mark.parametrize(
    ("event", "problem", "words"),
    [
        ({"fault": "short"}, "short", "a short"),
        ({"fault": "high_to_ground"}, "short", "a short"),
        ({"fault": "no_transformer"}, "no_transformer", "no transformer"),
        ({"sense": {"isns": "unplugged"}}, "dead_sense", "ISNS"),
        ({"sense": {"ov_sns": 1.65}}, "dead_sense", "OV_SNS"),
        ({"sense": {"oc_sns": 1.65}}, "dead_sense", "OC_SNS"),
        ({"sense": {"ov_sns": 1.65, "oc_sns": 1.65}}, "no_transformer", "Nothing answers"),
        ({"plant": {"load_kohm": 100}}, "loaded", "does not ring"),
        ({"plant": {"vin_v": 0}}, "no_supply", "no supply"),
    ],
    ids=str,
)
def test_it_tells_what_is_wrong(ccfl_bench, board, event, problem, words):
    bench = ccfl_bench(board, pins=OFF)
    bench.event(**event)
    found = identified(bench)
    assert (found["problem"], found["resonance_khz"]) == (problem, None)
    assert words in found["words"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("board", ["lx1692", "lx1689"])
def test_switching_spikes_do_not_mislead_it(ccfl_bench, board, seed):
    bench = ccfl_bench(board, plant={"spike_mv": 150}, pins=OFF, seed=seed)
    assert identified(bench)["resonance_khz"] == pytest.approx(true_ring(bench)[0], rel=0.005)
    bench.event(fault="short")
    assert "short" in identified(bench)["words"]


def test_push_pull_asks_for_less_supply_once_the_voltage_grows_too_high(ccfl_bench):
    bench = ccfl_bench("lx1689", plant={"vin_v": 22}, pins=OFF)
    assert identified(bench)["problem"] is None
    bench.event(plant={"vin_v": 27})
    assert value(bench, "lamp.identify()")["problem"] == "too_much_supply"
    assert bench.cycles()["lamp1_peak_v"].max() < 800


def test_it_names_the_lamp_whose_tank_is_shorted(ccfl_bench):
    bench = ccfl_bench("lxmg1643", pins=OFF)
    bench.event(fault="short", lamp=3)
    found = identified(bench)
    assert (found["problem"], found["lamp"]) == ("short", 3)


@pytest.mark.parametrize("leakage_mh", [110, 900])
def test_its_suggestions_light_a_tank_far_from_the_boards(ccfl_bench, leakage_mh):
    bench = ccfl_bench(plant={"leakage_mh": leakage_mh, "vin_v": 15}, pins=OFF)
    assert bench.repl("lamp.set(**lamp.identify()['suggested'])") == ""
    bench.event(pins={"enable": 3.3})
    assert lit(bench, ms=200).mean_ma(10) == pytest.approx(6, rel=0.02)


def test_it_is_refused_while_the_lamp_runs_or_is_latched(ccfl_bench):
    bench = lit(ccfl_bench())
    assert "must be off" in bench.repl("lamp.identify()")
    assert bench.cycles(5)["lamp1_ma"] == pytest.approx(6, rel=0.02)
    assert value(bench, "lamp.off(); lamp.identify()")["problem"] is None
    bench.repl("lamp.on()")
    lit(bench).event(fault="short")
    bench.run(5)
    assert "must be off" in bench.repl("lamp.identify()")
    assert len(pulses(bench, 4)[0]) == 0


@pytest.mark.parametrize("disturbance", ["ctrl_c", "reset", "soft_reset"])
def test_cut_off_at_any_moment_it_leaves_the_bridge_at_rest(ccfl_bench, disturbance):
    bench = ccfl_bench("lx1689", pins=OFF)
    bench.event(at_ms=5, repl="lamp.identify()")
    while len(pulses(bench, 0.1)[0]) == 0:
        bench.run(0.1)
    bench.event(pico=disturbance)
    bench.run(5)
    assert len(pulses(bench, 4)[0]) == 0 and at_rest(bench)
    assert not any(channel.busy for channel in bench._session.circuit.core.dma)
    if disturbance == "ctrl_c":
        assert value(bench, "len([rp2.DMA() for _ in range(12)])") == 12
        bench.event(pins={"enable": 3.3})
        assert codes(lit(bench, ms=400)) == []


def test_with_too_few_dma_channels_it_says_so_and_keeps_none(ccfl_bench):
    bench = ccfl_bench(pins=OFF)
    bench.repl("mine = [rp2.DMA() for _ in range(11)]")
    assert "two free DMA channels" in bench.repl("lamp.identify()")
    assert value(bench, "rp2.DMA().channel") == 11
    bench.event(pins={"enable": 3.3})
    assert codes(lit(bench)) == []
