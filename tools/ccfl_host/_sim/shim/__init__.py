"""The host engine: the firmware's own files on CPython, on virtual time."""
