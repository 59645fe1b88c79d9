"""Devices and their stand-ins behind one interface."""
