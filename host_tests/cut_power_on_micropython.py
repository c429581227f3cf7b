"""Runs on MicroPython's unix port: saves tuning to littlefs, and cuts the power at each byte.

The argument is a folder that holds the package `saved`. Each outcome is printed as a line of JSON.
"""

import json
import sys

import vfs

sys.path.insert(0, sys.argv[1])
Tuning = __import__("saved._tuning")._tuning.Tuning

BLOCK = 1024  # the Pico's are 4096, which only makes the same test longer
BLOCKS = 8


class Flash:
    """Once `left` bytes have been erased or programmed, it changes no more."""

    def __init__(self, contents, left=1 << 29):
        self.contents, self.left = bytearray(contents), left

    def _change(self, start, data):
        done = min(len(data), self.left)
        self.contents[start : start + done] = data[:done]
        self.left -= done

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        buffer[:] = memoryview(self.contents)[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        self._change(block * BLOCK + offset, buffer)

    def ioctl(self, operation, block):
        if operation == 6:
            self._change(block * BLOCK, b"\xff" * BLOCK)
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)


def boot(flash):
    vfs.umount("/")
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/")
    tuning = Tuning("mine")
    tuning.load(tuning.changes.update)
    return tuning


def save(flash, lamp_ma):
    tuning = boot(flash)
    tuning.changes.update(lamp_ma=lamp_ma, burst_hz=100 * lamp_ma)
    try:  # noqa: SIM105
        tuning.save()
    except OSError:
        pass  # littlefs has noticed that its writes do not arrive


flash = Flash(b"\xff" * BLOCK * BLOCKS)
vfs.VfsLfs2.mkfs(flash, progsize=256)
for lamp_ma in (4, 5):
    before, left = bytes(flash.contents), flash.left
    save(flash, lamp_ma)
    for cut in range(left - flash.left + 1):
        dying = Flash(before, cut)
        save(dying, lamp_ma)
        found = boot(Flash(dying.contents))
        print(json.dumps([lamp_ma, found.problem, found.changes]))
