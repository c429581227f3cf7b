"""A lamp that shows no current in run.

An open lamp and a grounded return both leave ISNS empty. So the drive pauses, and the tank is left
to ring down. A lamp that still burns holds its voltage and damps the ring. Otherwise the lamp gets
a few harder and longer tries.
"""

from .._shared import BYPASSED, DARK, ISNS, OC_SNS, OV_SNS, US
from .bursts import RELIGHT, RING_DOWN, SETTLE, Bursts
from .fixed import scaled, share
from .lamps import Lamps
from .port import SURGE, Port
from .records import Tank, Wiring
from .window import Window

_DOUBT = 60 * US  # of drive with no current: more than the gaps within a sampled sine wave
_PATIENCE = 100 * US  # with a lamp that was burning
_FILTERED = 100 * US  # by which shared inputs still show the voltage that lit the lamps
_LONGEST = 1750 * US  # with a tick and a cycle more, the last pulse comes within 2.1 ms
_LONGEST_AFTER_PAUSE = 6000 * US  # we put the lamp out ourselves, and a slow one needs the time
_WINDOW = 200 * US  # the longest
_MOST_UNSEEN_TRIES = 3  # harder ones would overdrive the other lamps, which go unwatched meanwhile
_LAST_FRAMES = 8  # of the drive: half a window, which still spans the waveform
_RING_FRAMES = 5  # enough for one cycle of the ring
_SAME2 = 4  # a square within one in so many parts of the running lamp's is the same
_FAINT2 = 4  # under half the tank's own current, a short burst's real power is lost in it
_DAMPED = 18  # a burning lamp leaves less than one in so many parts of the energy


class Darkness:
    def __init__(
        self, window: Window, lamps: Lamps, bursts: Bursts, port: Port, wiring: Wiring, tank: Tank
    ) -> None:
        self._window, self._lamps, self._bursts, self._port = window, lamps, bursts, port
        self._wiring, self._tank = wiring, tank
        self.searching = 0  # the last burst ended dark
        self.tries = 0  # bursts in a row that did not light the lamp at all
        self.doubtful = 0
        self.pause = 0
        self.faded = 0  # it went out while it was being driven, in this tick
        self.top2 = 0  # the highest voltage meanwhile
        self.relights = 0
        self.excused = 0  # a pause of ours has put the lamp out
        self._dark = self._waited = self._burned = self._burning = self._lost = self._dimmed = 0

    def forget(self) -> None:
        self.tries = self.searching = self.doubtful = self.pause = self.faded = self.top2 = 0
        self._dark = self._waited = self._burned = self._burning = self._lost = self._dimmed = 0
        self.excused = 0

    def excuse(self) -> None:
        self.excused = 1

    def judge(self, steady: int, tripped: int) -> int:
        """Returns a reason to stop, or 0. Between bursts no time counts."""
        window, bursts, frame = self._window, self._bursts, self._port.frame
        self.pause = self.faded = 0
        if bursts.beginning:
            self._dark = self._burned = self._burning = 0
            self.excused |= not (steady or self._dimmed)  # nothing is known yet of its relighting
            self._dimmed |= not steady
        if window.lit and (bursts.closing or not bursts.closed) and not (self._lost and tripped):
            self._note_current(min(bursts.end, 0) + window.dark_frames() * frame, tripped)
        else:
            self._dark += bursts.driven
            self._waited += self._port.elapsed_us * US if steady else bursts.driven
            self.top2 = max(self.top2, window.volts.top2)
        self.doubtful = self._dark > _DOUBT or self.searching

        lighting = bursts.relight + _DOUBT + (bursts.relight - RELIGHT >> 1)
        lighting += _FILTERED if self._wiring.shared else 0
        patience = _PATIENCE if self._burned else lighting
        if bursts.driven and (self._dark >= patience or (bursts.end < 0 and not self._burned)):
            self.pause = bursts.end > 0
            self.faded = self._burned and self.pause and not tripped
            self._burning = not tripped and self._holds_its_voltage()
        if self._is_fed_unseen() and not tripped:
            return DARK
        if bursts.closing and tripped:
            self._lost |= tripped != SURGE
        elif bursts.closing and (self._dark >= _PATIENCE or not self._burned):
            if self._burning and bursts.sudden and self._is_damped() and self._took_power():
                return BYPASSED
            self.tries = 0 if self._burned else self.tries + 1
            self._lost = self.searching = 1
        elif (bursts.flat or bursts.closing) and self._burned and self._dark < _DOUBT:
            self.tries = self.searching = 0
        if self._wiring.lamps > 1 and self.tries > _MOST_UNSEEN_TRIES:
            return DARK
        # A tank that is damped, or shared, can need several bursts to find the drive that lights.
        slow = not steady and (self._wiring.push_pull or self._wiring.lamps > 1)
        return (
            DARK
            if self._waited > (_LONGEST_AFTER_PAUSE if self.excused or slow else _LONGEST)
            else 0
        )

    def _is_fed_unseen(self) -> int:
        """Whether some lamp burns all the same. Tries would only overdrive it."""
        window = self._window
        if self._wiring.shared:
            return self.pause and window.lamp2 > self._tank.lit2 and not self.excused
        whole = self._dark > _WINDOW and window.paired and self._bursts.driven
        return self._wiring.push_pull and whole and window.hidden2(self._port.sixteenths, 0)

    def _note_current(self, dark: int, tripped: int) -> None:
        """The lamp has burned up to this many clocks before the drive's end, or the present."""
        self.relights = self.relights + self._lost & 0xFFFF
        self._dark = self._waited = max(0, dark)
        self._burned = 1
        self._lost = self.top2 = 0
        if self._dark < _DOUBT and (self._bursts.flat or self._bursts.closing) and not tripped:
            self.excused = 0

    def _holds_its_voltage(self) -> int:
        """Whether the last driven frames look like the running lamp's, but for a silent ISNS."""
        window, bursts = self._window, self._bursts
        lamp = self._lamps.each[window.focus]
        ago = bursts.frames_since_end()
        if (
            self._wiring.shared
            or self._window.square(ISNS, ago, _LAST_FRAMES >> 1) > self._tank.lit2
        ):
            return 0
        if bursts.flat:
            return _SAME2 * abs(16 * window.volts2 - lamp.volts2) < lamp.volts2 and (
                2 * _SAME2 * (lamp.winding2 - 16 * window.winding2) < lamp.winding2
            )
        volts2 = 16 * self._window.square(OV_SNS, ago, _LAST_FRAMES)
        young = (
            min(bursts.end, 0) - bursts.start
            < bursts.relight + SETTLE + _LAST_FRAMES * self._port.frame
        )
        return 2 * volts2 > lamp.volts2 and (young or volts2 < 2 * lamp.volts2)

    def _took_power(self) -> int:
        """A lossy tank damps its own ring. So a lamp must show real power too, where it can."""
        window, sixteenths = self._window, self._port.sixteenths
        lamp = self._lamps.each[window.focus]
        faint = _FAINT2 * (lamp.winding2 - lamp.charging2) < lamp.charging2
        if self._burned or faint or not window.sees_power(sixteenths):
            return 1
        return window.hidden2(sixteenths, self._bursts.frames_since_end()) > 0

    def _is_damped(self) -> int:
        """Push-pull rests with its primary open, so its ring tells nothing."""
        lamp = self._lamps.each[self._window.focus]
        ago = max(0, -(self._bursts.end + RING_DOWN) // self._port.frame)
        # A free tank rings about 1.4 times faster than it is driven: twice the admittance.
        winding2 = self._window.square(OC_SNS, ago, _RING_FRAMES)
        charged2 = scaled(winding2, share(lamp.volts2, 2 * lamp.charging2 + 1))
        energy2 = self._window.square(OV_SNS, ago, _RING_FRAMES) + charged2
        return not self._wiring.push_pull and _DAMPED * energy2 < lamp.volts2 >> 4
