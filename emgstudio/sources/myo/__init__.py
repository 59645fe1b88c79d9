"""The Myo armband, through its BLED112 dongle."""
