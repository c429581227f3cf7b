"""The sheets, the parts list and the hardware pages, against circuit.toml and the boards."""

import re
from dataclasses import replace

import pytest
from ccfl_host._files import board as boards
from instruments import lit
from interface import ROOT, circuit, parts_list

BLOCKS = circuit.load()
PAGE = (ROOT / "docs/hardware.md").read_text("utf-8")


@pytest.fixture
def draw():
    pytest.importorskip("schemdraw")
    from hardware.__main__ import draw

    return draw


@pytest.mark.parametrize("name", BLOCKS)
def test_each_sheet_is_wired_as_simulated_and_is_in_the_manual(draw, name):
    kept = (ROOT / f"hardware/sheets/{name}.svg").read_text("utf-8")
    words = re.compile(r">([^<>]+)</tspan>")
    assert words.findall(kept) == words.findall(draw(BLOCKS[name]).decode()), "run make schematic"
    assert set(BLOCKS[name].parts) <= set(words.findall(kept))
    assert f"(../hardware/sheets/{name}.svg)" in PAGE


@pytest.mark.parametrize(
    ("ref", "pins", "reason"),
    [
        ("R44", {"1": "ADC", "2": "CLAMPED"}, "touches"),
        ("D41", {"a": "0", "mid": "biased", "k": "3V3"}, "touches|broken"),
    ],
)
def test_a_sheet_that_differs_from_the_circuit_is_refused(draw, ref, pins, reason):
    block = BLOCKS["sense"]
    with pytest.raises(ValueError, match=reason):
        draw(replace(block, parts=block.parts | {ref: replace(block.parts[ref], pins=pins)}))


def test_the_parts_list_is_up_to_date():
    assert PAGE.endswith(parts_list.markdown(BLOCKS)), "run make schematic"


@pytest.mark.parametrize(
    ("block", "ref", "number"),
    [
        ("power", "R1", "RC0805FR-07220RL"),
        ("levels", "R61", "RC0805FR-078K06L"),
        ("sense", "R40", "RT0805BRD072K4L"),
        ("sense", "C41", "C0805C560J5GACTU"),
        ("sense", "C40", "C0805C104K5RACTU"),
    ],
)
def test_an_order_number_follows_from_the_value(block, ref, number):
    assert BLOCKS[block].parts[ref].order_number == number


@pytest.mark.parametrize("name", boards.shipped())
def test_the_pin_map_is_that_of_every_shipped_board(name):
    mapped = {int(gp): use for gp, use in re.findall(r"^\| (\d+) \| \d+ \| `(\w+)`", PAGE, re.M)}
    board = boards.load(name)
    widths = {"gates": len(board.gates), "mux": (board.lamps - 1).bit_length()}
    for use, first in board.gpio.items():
        assert first == min(gp for gp in mapped if mapped[gp] == use)
        assert all(mapped[first + i] == use for i in range(widths.get(use, 1)))


def test_the_smallest_builds_board_file_lights_and_dims_a_lamp(ccfl_bench, tmp_path):
    (tmp_path / "smallest.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])
    bench = lit(ccfl_bench(tmp_path / "smallest.toml"), 0.5)
    assert bench.mean_ma(8) == pytest.approx(3, rel=0.05)


def test_troubleshooting_names_real_scenarios():
    page = (ROOT / "docs/troubleshooting.md").read_text("utf-8")
    linked = re.findall(r"\(\.\./(scenarios/\S+?)\)", page)
    assert linked
    assert [path for path in linked if not (ROOT / path).is_file()] == []
