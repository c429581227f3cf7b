"""The ADS1015 on the I2C bus, in its single-shot mode."""

from .circuit import Circuit

_FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)


class Ads1015:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._registers = [0, 0x8583, 0x8000, 0x7FFF]
        self._pointer = 0

    def answers(self, address: int) -> bool:
        circuit = self._circuit
        return address == 0x48 and bool(circuit.board.analog) and circuit.plant["ads1015"] > 0.5

    def write(self, data: bytes) -> None:
        if data:
            self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == 0:
            return
        value = self._registers[self._pointer] = data[1] << 8 | data[2]
        if self._pointer == 1 and value & 0xC000 == 0xC000:  # start, against ground
            share = self._circuit.analog_v(value >> 12 & 3) / _FULL_SCALES_V[value >> 9 & 7]
            self._registers[0] = max(-2048, min(2047, round(share * 2048))) << 4 & 0xFFFF

    def read(self) -> bytes:
        return self._registers[self._pointer].to_bytes(2, "big")
