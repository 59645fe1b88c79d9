"""A decoder for each kind of serial device: bytes in, samples out, no I/O."""
