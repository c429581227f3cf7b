"""cycles.csv and gates.vcd, written as the run goes."""

from typing import BinaryIO

from ..model import ffi, lib
from ..model.values import GATES
from ..session import Rows, cycle_type

_SYMBOLS = dict(zip(GATES, "abcd", strict=True))
_LONGEST_VALUE = 32
_LONGEST_EDGE = 36
_uncleared = ffi.new_allocator(should_clear_after_alloc=False)


class CycleWriter:
    def __init__(self, file: BinaryIO, lamps: int) -> None:
        self._file = file
        self._decimals = ffi.new("int[]", [3, 3] + [4, 1, 4, 1, 6] * lamps + [4, 4, 2])
        file.write(",".join(cycle_type(lamps).names or ()).encode() + b"\n")

    def write(self, cycles: Rows) -> None:
        columns = len(self._decimals)
        text = _uncleared("char[]", _LONGEST_VALUE * columns * len(cycles))
        values = ffi.from_buffer("double[]", cycles)
        length = lib.text_rows(text, values, len(cycles), self._decimals, columns)
        self._file.write(ffi.buffer(text, length))


class GateWriter:
    def __init__(self, file: BinaryIO, names: tuple[str, ...]) -> None:
        self._file = file
        self._last = ffi.new("Edge *")
        wires = "".join(f"$var wire 1 {_SYMBOLS[name]} {name} $end\n" for name in names)
        levels = "".join(f"0{_SYMBOLS[name]}\n" for name in names)
        file.write(
            f"$timescale 1ns $end\n$scope module bridge $end\n{wires}$upscope $end\n"
            f"$enddefinitions $end\n#0\n$dumpvars\n{levels}$end\n".encode()
        )

    def write(self, edges: Rows) -> None:
        text = _uncleared("char[]", _LONGEST_EDGE * len(edges))
        length = lib.text_edges(text, ffi.from_buffer("Edge[]", edges), len(edges), self._last)
        self._file.write(ffi.buffer(text, length))

    def end(self, ps: int) -> None:
        if ps // 1000 > self._last.ps // 1000:
            self._file.write(b"#%d\n" % (ps // 1000))
