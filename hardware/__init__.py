"""The circuit board between a Pico and an inverter. See docs/hardware.md."""
