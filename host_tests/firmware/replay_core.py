"""Run by MicroPython: ticks the core's own classes through a recording, and prints each result."""

import json
import sys
from array import array


def numbers(part, seen):
    """Every field of an object and of its parts, once, in an order that any Python keeps."""
    if isinstance(part, (int, bool)):
        return [int(part)]
    if id(part) in seen:
        return []
    seen.add(id(part))
    if isinstance(part, array):
        return [sum(part)]
    parts = part if isinstance(part, list) else [part.__dict__[k] for k in sorted(part.__dict__)]
    return [x for each in parts for x in numbers(each, seen)]


class Registers:
    def __getitem__(self, _address):
        return self.answers.pop(0)

    def __setitem__(self, address, word):
        self.written.append([address, word & 0xFFFFFFFF])


def replay(firmware, recording):
    class Package:  # stands in for ccfl/__init__.py, which would import the rp2 port's modules
        __path__ = firmware + "/ccfl"

    class Machine:
        mem32 = Registers()

    sys.modules["ccfl"], sys.modules["machine"] = Package, Machine
    from ccfl._core.core import Core

    core, registers = Core(), Machine.mem32
    with open(recording) as lines:
        for line in lines:
            records, samples, registers.answers = json.loads(line)
            for record, fields in records.items():
                for name, x in fields.items():
                    setattr(getattr(core, record), name, array("i", x) if type(x) is list else x)
            core.samples[:], registers.written = array("i", samples), []
            core.tick()
            print(json.dumps([registers.written, numbers(core, set())]))


if __name__ == "__main__":
    replay(*sys.argv[1:])
