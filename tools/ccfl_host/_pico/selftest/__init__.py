"""`ccfl selftest`: what the firmware assumes of the chip, checked on the chip."""
