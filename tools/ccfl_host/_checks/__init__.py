"""Judges the firmware: against datasheets, and on random benches."""
