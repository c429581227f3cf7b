"""Run by MicroPython: steps the core's own classes through a recording, and prints each result."""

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


def fields(core):
    """The same of the whole core. That is slow, so it is done for one step in 16."""
    return [] if core.steps % 16 else numbers(core, set())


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
            records, registers.answers = json.loads(line)
            for record, values in records.items():
                for name, x in values.items():
                    setattr(getattr(core, record), name, array("i", x) if type(x) is list else x)
            registers.written = []
            core.step()
            print(json.dumps([registers.written, fields(core)]))


if __name__ == "__main__":
    replay(*sys.argv[1:])
