"""A real or virtual Pico, over its serial port, through mpremote."""
