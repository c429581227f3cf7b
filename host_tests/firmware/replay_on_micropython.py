"""Runs recorded ticks on the real MicroPython interpreter, with its heap locked.

Started by test_micropython.py under CPython, this maps plain memory where the RP2040 has its
registers, and then hands the process to MicroPython, which runs this same file.
"""

import sys

BLOCKS = (
    0x40014000,
    0x40028000,
    0x4004C000,
    0x40054000,
    0x40058000,
    0x50000000,
    0x50200000,
    0x50300000,
)


def launch(firmware, recording):
    import ctypes
    import mmap

    import micropython_unix

    fixed_if_free = 0x100000
    libc_mmap = ctypes.CDLL(None).mmap
    libc_mmap.restype = ctypes.c_void_p
    libc_mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t] + [ctypes.c_int] * 3 + [ctypes.c_long]
    for block in BLOCKS:
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | fixed_if_free
        assert libc_mmap(block, 8192, mmap.PROT_READ | mmap.PROT_WRITE, flags, -1, 0) == block
    sys.exit(micropython_unix.run_main(["micropython", __file__, firmware, recording]))


def replay(firmware, recording):
    import json
    from array import array

    import micropython
    from uctypes import bytearray_at

    class Package:  # stands in for ccfl/__init__.py, which would import the rp2 port's modules
        __path__ = firmware + "/ccfl"

    sys.modules["ccfl"] = Package
    tick = __import__("ccfl._tick", None, None, ["tick"])
    slots = __import__("ccfl._slots", None, None, ["SIZE"])
    run, lock, unlock = tick.tick, micropython.heap_lock, micropython.heap_unlock
    memory = tick.memory = array("I", bytes(4 * slots.SIZE))
    with open(recording + ".json") as reads, open(recording, "rb") as before:
        after = open(recording + ".out", "wb")  # noqa: SIM115
        for line in reads:
            before.readinto(memory)
            for address, value in json.loads(line):
                bytearray_at(address, 4)[:] = value.to_bytes(4, "little")
            lock()
            run(None)
            unlock()
            after.write(memory)
        after.close()


(replay if sys.implementation.name == "micropython" else launch)(*sys.argv[1:])
