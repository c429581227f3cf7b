"""Compiles the firmware's core ahead of time.

Its Python goes to C, statement for statement, and from there through clang: for the Pico into
firmware/ccfl/_port/built.py, and for the host into the simulator's library.
"""
