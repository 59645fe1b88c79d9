"""What the operator can note about a session. Whatever nobody noted stays unknown."""

from typing import Literal

NOT_NOTED = "Not noted"
Posture = Literal["", "supported", "bent", "hanging", "forward", "raised", "varied"]
Fatigue = Literal["", "fresh", "slight", "tired"]

ELECTRODE_CHANGES = {None: NOT_NOTED, True: "Put on anew", False: "Stayed on"}
"""Since the subject's session before."""
POSTURES = {
    "": NOT_NOTED,
    "supported": "Forearm on a support",
    "bent": "Elbow bent, unsupported",
    "hanging": "Arm hanging",
    "forward": "Arm stretched forward",
    "raised": "Arm raised",
    "varied": "Varied",
}
FATIGUES = {"": NOT_NOTED, "fresh": "Fresh", "slight": "A little tired", "tired": "Tired"}
