"""The chip engine: the compiled firmware on a stock MicroPython image, in rp2040py."""
