"""`ccfl pico`: a Pico and its inverter, on a loopback port."""
