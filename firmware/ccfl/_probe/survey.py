"""Raises a shot until the tank answers well, and records all three inputs of every lamp."""

from .. import _shared as at
from .._config import scales

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._port.recorder import Recorder, Recording
    from .pulses import Carrier, Shot

NAMES = ("OV_SNS", "ISNS", "OC_SNS")
LEAST_VIN_MV = 2500  # a probe may use a supply far under the lockout
_ANSWER = 16  # counts: well over the noise of a single shot


def at_rest(recorder: "Recorder", lamps: int) -> list[list[tuple[float, float]]]:
    """For each lamp and input: the mean, and the span from lowest to highest, in counts."""
    recorder.load([])
    found = []
    for lamp in range(lamps):
        levels = [recorder.record(lamp, channel, 1).levels() for channel in range(3)]
        found.append([(mean, highest - lowest) for lowest, highest, mean in levels])
    return found


def off_centre(rests: list[tuple[float, float]]) -> str:
    """The name of an input that is unplugged or stuck, if there is one."""
    for name, (mean, _) in zip(NAMES, rests):
        if abs(mean - 2048) > at.WORST_OFFSET:
            return name
    return ""


class Survey:
    """`complete` says whether the shot grew to its largest size."""

    def __init__(self, recorder: "Recorder") -> None:
        self._recorder = recorder
        recorder.discharge()
        self.rests = at_rest(recorder, recorder.lamps)
        _, per_v, per_ma = scales(recorder.board["sense"])
        self._open_v = per_v * recorder.settings["open_lamp_v"]
        self._most_winding = per_ma * recorder.settings["over_current_peak_ma"] / 2**0.5
        self.complete = False

    def grow(self, shot: "Shot") -> None:
        """Any input can end the growth, so that one with a wrong scale does no harm."""
        enough = {
            at.OV_SNS: shot.enough_volts * self._open_v,
            at.OC_SNS: shot.enough_winding * self._most_winding,
        }
        if shot.enough_lamp:
            enough[at.ISNS] = shot.enough_lamp
        answered = False
        for size in shot.sizes:
            if size > shot.blind_size and not answered:
                return
            self._recorder.load(shot.words(size))
            self.complete = size == shot.sizes[-1]
            answered = True
            for lamp in range(len(self.rests)):
                peaks = {channel: self.peak(shot, lamp, channel) for channel in enough}
                if any(peak > enough[channel] for channel, peak in peaks.items()):
                    return
                answered &= max(peaks.values()) > _ANSWER

    def rings(self, shot: "Carrier") -> bool:
        """Whether the shot, once loaded, sets any tank ringing."""
        lamps, record = range(len(self.rests)), self._recorder.record
        inputs = ((lamp, channel) for lamp in lamps for channel in (at.OV_SNS, at.OC_SNS))
        return any(shot.ring(record(lamp, channel, 1, False)) > _ANSWER for lamp, channel in inputs)

    def recordings(self, lamp: int, shots: int) -> "list[tuple[Recording, float]]":
        """Each input under the last shot, and its level at rest."""
        return [
            (self._recorder.record(lamp, channel, shots), zero)
            for channel, (zero, _) in enumerate(self.rests[lamp])
        ]

    def peak(self, shot: "Shot", lamp: int, channel: int) -> float:
        return shot.peak(self._recorder.record(lamp, channel, 1), self.rests[lamp][channel][0])
