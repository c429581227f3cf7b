"""The tasks: plain MicroPython, in volts, milliamps and kilohertz, run from the scheduler."""
