"""The simulator: a modelled inverter, the two engines that run the firmware on it, and output."""
