"""Help at the prompt."""

from ._settings import CHOICES, NUMBERS

_CALLS = "on off fade set settings save status identify faults black_box help"
TEXT = """\
lamp.on(), lamp.off()      off also clears a latch
lamp.brightness = 0.25     None hands control back to the pins
lamp.fade(0.25, 500)       to a brightness, over so many ms
lamp.settings()            every setting
lamp.set(lamp_ma=5.5)      within the board's limits, while the lamp runs
lamp.save()                keeps what set() changed, for every later start
lamp.status()              the state, the readings, the active limit
lamp.identify()            while off: the tank's resonance, or what is wrong
lamp.faults()              why the lamp went out
lamp.black_box()           the readings before that"""


def no_such_attribute(name: str) -> str:
    calls = _CALLS.split()
    if name in calls:
        hint = "lamp.on() or lamp.off()" if name in ("on", "off") else "lamp.%s(...)" % name
        return "lamp.%s is a call, not a value: type %s" % (name, hint)

    def pairs(word: str) -> set[str]:
        word = " %s " % word.lower()
        return {word[i : i + 2] for i in range(len(word) - 1)}

    def likeness(known: str) -> float:
        return len(pairs(name) & pairs(known)) / len(pairs(name) | pairs(known))

    nearest = max(list(NUMBERS) + list(CHOICES) + calls + ["brightness"], key=likeness)
    return "the lamp has no %s; did you mean %s?" % (name, nearest + "()" * (nearest in calls))
