"""The gate program, and the PIO model against an emulator written by others."""

from collections import deque

import numpy as np
import pioemu
import pytest
from ccfl_host import Bench
from ccfl_host._sim import gates as _gates
from ccfl_host._sim.model import lib
from ccfl_host._sim.session import EDGE
from hypothesis import example, given
from hypothesis import strategies as st
from instruments import HALF_BRIDGE

CLOCK_PS = 8000
GATES_FIFO = 0x5030001C
CUT_PIN = 6


class GateMachine:
    """The firmware's gate machine with the core gone, fed by hand, on no supply."""

    def __init__(self, dead_ns, board="lx1692"):
        self.bench = Bench(
            board, settings={"dead_ns": dead_ns}, plant={"vin_v": 0, "comparator": "none"}
        )
        self.bench.run(4)
        self.bench.event(pico="soft_reset")
        self.bench.run(1)
        self.circuit = self.bench._session.circuit
        pio = self.circuit.core.pio[1]
        self.code = list(pio.code)
        self.first, self.last = pio.sm[3].execctrl >> 7 & 31, pio.sm[3].execctrl >> 12 & 31

    def play(self, words, cuts, clocks):
        """The edges, in clocks from the first. `cuts` are the clocks at which the pin flips."""
        circuit, core = self.circuit, self.circuit.core
        start = (core.now_ps // CLOCK_PS + 1) * CLOCK_PS
        for word in words:
            circuit.write(start - 1, GATES_FIFO, word)
        for i, clock in enumerate(sorted(cuts)):
            circuit.run(start + clock * CLOCK_PS - 1)
            core.comparators.tripped = not i % 2
            lib.core_set_input(core, CUT_PIN, not i % 2)
        circuit.run(start + clocks * CLOCK_PS)
        log = core.log
        edges = [(e.ps - start, e.gates) for e in log.edges[0 : log.edge_count]]
        self.bench.close()
        if (topology := circuit.board.topology) != "full_bridge":
            return _gates.as_bridge(np.array([(-(10**9), 0), *edges], EDGE), topology)
        return np.array([(-(10**9), 0), *edges], EDGE)


def word(pulse, rest):
    return rest << 12 | pulse


def status(state: pioemu.State) -> int:
    return int(not state.transmit_fifo)


CUTS = st.lists(st.integers(0, 9000), max_size=6, unique=True)


@pytest.mark.parametrize(
    "board", ["lx1692", "lxm1612", HALF_BRIDGE], ids=["full", "push_pull", "half"]
)
@given(st.lists(st.integers(0, 2**32 - 1), min_size=1, max_size=4), CUTS, st.integers(200, 1000))
@example([0, 1, 4095, 2**32 - 1], [], 320)
@example([1, 1, 1, 1], [0], 200)
def test_no_word_and_no_cut_shoots_through_or_shortens_the_dead_time(board, words, cuts, dead_ns):
    # Half the words get a short rest, so that the cycles after them are reached in time.
    words = [w & 0x1F7FF if w >> 20 & 1 else w for w in words]
    edges = GateMachine(dead_ns, board).play(words, cuts, 40_000)
    assert not _gates.shoots_through(edges)
    assert _gates.least_dead_ns(edges) >= dead_ns


@given(st.lists(st.builds(word, st.integers(0, 300), st.integers(0, 300)), min_size=1, max_size=4))
def test_the_pio_model_matches_an_independent_emulator_clock_for_clock(words):
    machine = GateMachine(320)
    ours = [(ps // CLOCK_PS, gates) for ps, gates in machine.play(words, [], 9000)[1:].tolist()]

    # That emulator has no STATUS, and no threshold for `pull ifempty`. So it reads the FIFO's state
    # from its pins, and starts just after the pull that waits.
    code, theirs, gates = machine.code, [], 0
    code[machine.first] &= ~7  # mov x, pins
    code[machine.first + 3] &= ~0x40  # a plain pull
    for before, after in pioemu.emulate(
        code,
        input_source=status,
        stop_when=lambda _, state: state.clock >= 9000,
        initial_state=pioemu.State(
            transmit_fifo=deque(words), program_counter=machine.first + 3, clock=1
        ),
        side_set_base=2,
        side_set_count=4,
        wrap_target=machine.first,
        wrap_top=machine.last,
    ):
        if after.pin_values >> 2 & 15 != gates:
            gates = after.pin_values >> 2 & 15
            theirs.append((before.clock, gates))
    assert ours == theirs


def test_a_word_gives_its_pulse_and_its_period():
    starts, ends = _gates.pulses_us(GateMachine(320).play([word(400, 508)] * 3, [], 7000))
    assert np.diff(starts) == pytest.approx(8, abs=1e-6)
    assert ends - starts == pytest.approx(401 * 0.008, abs=1e-6)


@pytest.mark.parametrize("board", ["lx1692", "lxm1612"])
@pytest.mark.parametrize("clock", [0, 20, 150, 460, 700, 1200])
def test_a_short_cut_turns_every_switch_off_for_good(board, clock):
    edges = GateMachine(320, board).play([word(400, 508)] * 3, [clock, clock + 3], 7000)
    assert edges["gates"][-1] == 0
    assert edges["ps"][-1] <= (clock + 5) * CLOCK_PS


@pytest.mark.parametrize("board", ["lx1692", "lxm1612", HALF_BRIDGE], ids=["full", "push", "half"])
@pytest.mark.parametrize("words", [[], [word(0, 99)], [word(400, 508)] * 2], ids=len)
def test_with_no_word_every_pin_is_driven_low(board, words):
    machine = GateMachine(320, board)
    edges, core = machine.play(words, [], 4100), machine.circuit.core
    pins = [pin for pin in core.gate_pin if pin >= 0]
    assert edges["gates"][-1] == 0
    assert [core.pio[1].dirs >> pin & 1 for pin in pins] == [1] * len(pins)
    assert [lib.core_pin_output(core, pin) for pin in pins] == [0] * len(pins)


def test_a_word_with_no_pulse_shorts_a_full_bridges_primary_for_its_time():
    _, on, off = GateMachine(320).play([word(0, 993)] * 2, [], 2100).tolist()
    assert (on[1], off[1]) == (0b1010, 0)
    assert off[0] - on[0] == pytest.approx(2000 * CLOCK_PS, abs=CLOCK_PS)


@pytest.mark.parametrize("board", ["lx1692", "lxm1612", HALF_BRIDGE], ids=["full", "push", "half"])
def test_no_instruction_could_shoot_through_or_lets_a_word_reach_the_pins(board):
    """This holds for every word at once: only the side-set moves a pin."""
    machine = GateMachine(320, board)
    full = machine.circuit.board.topology == "full_bridge"
    for code in machine.code[machine.first : machine.last + 1]:
        pattern = code >> 9 & 15 if full else code >> 11 & 3
        assert pattern & 3 != 3 and pattern & 12 != 12
        out_mov_or_set, target = code >> 13 in (3, 5, 7), code >> 5 & 7
        assert not out_mov_or_set or target in (1, 2, 6)  # x, y or isr


def test_the_checks_themselves_catch_a_bad_gate_pattern():
    assert _gates.shoots_through(np.array([(0, 0b1011)], EDGE))
    assert _gates.least_dead_ns(np.array([(0, 0b1010), (9000, 0b1001)], EDGE)) == 0
    assert _gates.least_dead_ns(np.array([(0, 10), (1000, 8), (9000, 9)], EDGE)) == 8
