"""The KiCad board, against its schematic, the shipped board files and the manual."""

import re

import pytest
from ccfl_host._files import board as boards
from instruments import lit
from interface import ROOT, kicad

PARTS = kicad.board()
PAGE = (ROOT / "docs/hardware.md").read_text("utf-8")
NET_OF_GP = {
    int(match[1]): pad.net
    for pad in PARTS["A1"].pads.values()
    if (match := re.match(r"GPIO(\d+)", pad.function))
}
NOT_ON_THE_BOARD = {"over_current", "mux"}


def test_the_board_has_the_schematics_parts():
    def listed(parts):
        return {(p.ref, p.value, p.block, p.order_number) for p in parts if p.block != "inverter"}

    assert listed(PARTS.values()) == listed(kicad.schematic().values())


@pytest.mark.parametrize("name", boards.shipped())
def test_every_shipped_board_file_has_the_boards_pins(name):
    board = boards.load(name)
    widths = {"gates": len(board.gates), "ov_level": 2}
    for use, first in board.gpio.items():
        if use in NOT_ON_THE_BOARD:
            assert NET_OF_GP[first].startswith("unconnected")
        elif use in widths:
            nets = [NET_OF_GP[first + i] for i in range(widths[use])]
            assert nets == [f"{use.upper()}{i}" for i in range(widths[use])]
        else:
            assert NET_OF_GP[first] == use.upper()
    assert [NET_OF_GP[26 + channel] for channel in range(3)] == ["ADC0", "ADC1", "ADC2"]
    converter = {pad.function: pad.net for pad in PARTS["U90"].pads.values()}
    for pin in ("SDA", "SCL", *(f"AIN{channel}" for channel in board.analog.values())):
        assert converter[pin] == pin


def test_the_manuals_pin_map_is_the_boards():
    rows = re.findall(r"^\| (\d+)[^|]*\| `(\w+)` \|", PAGE, re.M)
    assert {use for _, use in rows} >= set(boards.load("lx1689").gpio)
    for gp, use in rows:
        if use not in NOT_ON_THE_BOARD:
            assert NET_OF_GP[int(gp)].rstrip("0") == use.upper()


@pytest.mark.parametrize("net", ["GATES0", "GATES1", "GATES2", "GATES3", "CUT"])
def test_a_pull_down_is_among_the_parts_that_every_build_has(net):
    always = [part for part in PARTS.values() if part.block == "power" and part.kind == "R"]
    assert {net, "GND"} in [{pad.net for pad in part.pads.values()} for part in always]


def test_the_silkscreen_and_the_manual_name_every_terminal():
    nets = {pad.net for part in PARTS.values() if part.kind == "J" for pad in part.pads.values()}
    assert nets <= kicad.silkscreen()
    assert nets <= set(re.findall(r"\w+", PAGE))


def test_the_manual_counts_the_parts_of_each_block():
    bought = [part.block for part in PARTS.values() if part.order_number]
    stated = re.findall(r"^\| `(\w+)` \| (\d+) \|", PAGE, re.M)
    assert {block: int(n) for block, n in stated} == {b: bought.count(b) for b in bought}


def test_each_resistor_and_capacitor_is_ordered_in_its_value():
    for part in PARTS.values():
        figure, scale = re.match(r"([\d.]*)(\w?)", part.value).groups()
        if part.kind == "R":  # Yageo writes the scale in place of the point
            whole, _, fraction = figure.partition(".")
            assert part.order_number.endswith(f"07{whole}{scale.upper() or 'R'}{fraction}L")
            assert part.order_number.startswith("RT0805B" if "0.1%" in part.value else "RC0805F")
        elif part.kind == "C" and part.ref != "C1":  # KEMET: two digits of pF, and their zeros
            pf = str(round(float(figure) * {"p": 1, "n": 1e3, "u": 1e6}[scale]))
            assert part.order_number.startswith(f"C0805C{pf[:2]}{len(pf) - 2}")


@pytest.mark.parametrize("name", boards.shipped())
def test_the_manual_says_how_to_feed_a_board_whose_lockout_is_too_low(name):
    board, supply = boards.load(name), PAGE.split("### Supply")[1].split("\n#")[0]
    least_v = 6.5 if board.topology == "push_pull" else 8
    assert board.settings["vin_off_v"] >= least_v or f"`{name}`" in supply


def test_the_smallest_builds_board_file_lights_and_dims_a_lamp(ccfl_bench, tmp_path):
    (tmp_path / "smallest.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])
    bench = lit(ccfl_bench(tmp_path / "smallest.toml"), 0.5)
    assert bench.mean_ma(8) == pytest.approx(3, rel=0.05)


def test_troubleshooting_names_real_scenarios():
    page = (ROOT / "docs/troubleshooting.md").read_text("utf-8")
    linked = re.findall(r"\(\.\./(scenarios/\S+?)\)", page)
    assert linked
    assert [path for path in linked if not (ROOT / path).is_file()] == []
