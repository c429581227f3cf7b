"""The core: all that cannot wait a millisecond. `make core` compiles it into _port/built.py."""
