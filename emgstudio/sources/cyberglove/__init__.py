"""CyberGlove II and III on a serial port."""
