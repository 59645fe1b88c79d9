"""BITalino (r)evolution on a serial port, which may be a Bluetooth one."""
