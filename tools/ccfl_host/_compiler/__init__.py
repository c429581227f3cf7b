"""An optimising build of the tick.

MicroPython's viper emitter keeps two variables in registers and spends 500 clocks on a call, all
of it in flash. Here the same functions go through clang instead, statement for statement, and the
result is wrapped as inline assembler, which stock MicroPython loads into RAM.
"""
