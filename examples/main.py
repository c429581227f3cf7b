"""A main.py of your own: a button steps through three brightness levels and off.

Wire the button between GP15 and ground. The Pico's LED is on while the lamp is lit, and blinks
after a fault. Stepping through off clears that fault.
"""

import asyncio

import ccfl
from machine import Pin

LEVELS = (1, 0.5, 0.1, 0)  # 0 switches the lamp off
BOUNCE_MS = 30

lamp = ccfl.start()
button = Pin(15, Pin.IN, Pin.PULL_UP)
led = Pin("LED", Pin.OUT)


async def until_button_reads(level: int) -> None:
    # Polled, since on the RP2040 a Pin.irq() handler also clears the edges that the controller
    # watches on its PWM and sync inputs.
    while button.value() != level:
        await asyncio.sleep_ms(10)
    await asyncio.sleep_ms(BOUNCE_MS)


async def follow_button() -> None:
    while True:
        for level in LEVELS:
            if level:
                lamp.brightness = level
                lamp.on()
            else:
                lamp.off()
            await until_button_reads(1)
            await until_button_reads(0)


async def show_state() -> None:
    while True:
        state = lamp.status()["state"]
        if state == "fault":
            led.toggle()
        else:
            led.value(state == "run")
        await asyncio.sleep_ms(200)


async def main() -> None:
    await asyncio.gather(follow_button(), show_state())


asyncio.run(main())
