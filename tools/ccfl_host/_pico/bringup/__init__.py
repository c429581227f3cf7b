"""`ccfl bringup`: a first power-up, one small step at a time."""
