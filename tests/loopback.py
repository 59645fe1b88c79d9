"""Confines LSL to this computer. Call it before anything touches LSL; child processes inherit it."""

import os
from pathlib import Path


def confine_lsl():
    config = Path(__file__).with_name("lsl_loopback.cfg")
    if "ResolveScope = machine" not in config.read_text():  # Without a valid file liblsl silently multicasts.
        raise RuntimeError(f"{config} does not confine LSL to loopback")
    os.environ["LSLAPICFG"] = str(config)
