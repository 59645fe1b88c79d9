"""The hand's soft tissue, as tapering capsules whose ends are fixed to bones, and named spots on the skin."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hand_renderer.skeleton import DIGITS, FINGERS, KNUCKLES_MM, LENGTH_MM, PHALANGES, Frames, point_to_parent

FOREARM_MM = 92
# Half the width of a digit at each of its joints, and near its tip.
_RADII_MM = {
    "thumb": (12.4, 11.0, 9.3),
    "index": (11.2, 10.1, 8.8, 7.6),
    "middle": (11.2, 10.2, 8.9, 7.8),
    "ring": (10.6, 9.6, 8.4, 7.4),
    "little": (9.9, 8.7, 7.7, 6.7),
}
RADII_MM = {
    bone: radii for digit in DIGITS for bone, radii in zip(PHALANGES[digit], pairwise(_RADII_MM[digit]), strict=True)
}


class BonePoint(NamedTuple):
    """A point in a bone's frame, in millimetres."""

    bone: str
    x: float
    y: float
    z: float

    def position(self, frames: Frames) -> np.ndarray:
        return point_to_parent(frames[self.bone], self[1:])


class Capsule(NamedTuple):
    start: BonePoint
    end: BonePoint
    start_radius_mm: float
    end_radius_mm: float
    blend_mm: float  # The width of the fillet between it and the capsules before it.
    flatness: float = 1.0  # Its depth over its width, in the frame of its start.


def _phalanx(bone: str, *, last: bool) -> list[Capsule]:
    """A shaft with a slight waist between its joints, and the fat pad on the palm's side."""
    length = LENGTH_MM[bone]
    near, far = RADII_MM[bone]
    if last:
        pad = (BonePoint(bone, 0, 0.42 * length, 2.3), BonePoint(bone, 0, length - far - 0.5, 1.2))
        return [
            Capsule(BonePoint(bone, 0, 0, 0), BonePoint(bone, 0, length - far, -0.2), near, far, 1.0, 0.84),
            Capsule(*pad, near - 1.3, far - 0.9, 2.0, 0.88),
        ]
    pad = BonePoint(bone, 0, 0.3 * length, 2.2), BonePoint(bone, 0, 0.7 * length, 2.2)
    return [
        Capsule(BonePoint(bone, 0, 0, 0), BonePoint(bone, 0, length, 0), near - 0.3, far - 0.7, 1.0, 0.92),
        Capsule(
            BonePoint(bone, 0, length - 2.5, -0.4),
            BonePoint(bone, 0, length - 1, -0.4),
            far - 0.9,
            far - 0.9,
            1.8,
            0.92,
        ),
        Capsule(*pad, near - 1.7, far - 1.4, 2.0, 0.95),
    ]


def _arm() -> list[Capsule]:
    return [
        Capsule(BonePoint("forearm", 0, -14, 0), BonePoint("forearm", 0, -FOREARM_MM, 1), 27, 33.5, 1, 0.72),
        Capsule(BonePoint("forearm", 10, -26, 0), BonePoint("forearm", 11, 0, 0), 13, 16.5, 4),  # Radius
        Capsule(BonePoint("forearm", -11, -26, 0), BonePoint("forearm", -12, 0, 0), 13, 15.5, 4),  # Ulna
        Capsule(BonePoint("forearm", -17, -20, -8), BonePoint("forearm", -18, -11, -9), 6, 7, 5),  # The ulna's head
        Capsule(BonePoint("palm", -9, 12, 0.5), BonePoint("palm", 9, 12, 0.5), 16, 16.5, 7),  # Carpals
        Capsule(BonePoint("forearm", 0, -17, 0), BonePoint("palm", 0, 20, -1), 25, 26, 3, 0.68),  # Wrist tendons
    ]


def _metacarpals() -> list[Capsule]:
    capsules = []
    for finger in FINGERS:
        bone = f"{finger}0"
        x, _, z = KNUCKLES_MM[finger]
        radius = _RADII_MM[finger][0]
        capsules.append(Capsule(BonePoint("palm", 0.5 * x, 24, z - 2), BonePoint(bone, 0, -3, 0.5), 11.5, radius, 7))
    for finger in FINGERS:
        bone = f"{finger}0"
        x, _, z = KNUCKLES_MM[finger]
        radius = _RADII_MM[finger][0]
        ball = BonePoint(bone, 0, -9, 5), BonePoint(f"{finger}1", 0, 9, 3)
        knuckle = BonePoint(bone, 0, -2, -4.6), BonePoint(bone, 0, 0.5, -4)
        tendon = BonePoint("palm", 0.45 * x, 30, z - 9), BonePoint(bone, 0, -4, 2.0 - radius)
        capsules += [
            Capsule(*ball, radius - 2, radius - 2.4, 5),
            Capsule(*knuckle, radius - 3.6, radius - 3.2, 2.5),
            Capsule(*tendon, 2.4, 2.5, 3),
        ]
    return capsules


def _muscles() -> list[Capsule]:
    return [
        Capsule(BonePoint("index0", -3, -2, 6), BonePoint("ring0", 0, 1, 6), 9, 9, 5),  # The cushion below the fingers
        Capsule(BonePoint("middle0", 0, 1, 7), BonePoint("little0", 2, -1, 5), 9, 8.5, 4),
        Capsule(BonePoint("palm", 0, 30, 3), BonePoint("palm", -2, 66, 3), 18, 27, 6, 0.42),  # The hollow of the palm
        Capsule(BonePoint("palm", -18, 24, 8), BonePoint("little0", -1.5, -20, 4), 14, 11, 8),  # Hypothenar
        Capsule(BonePoint("thumb0", 0, 2, 0), BonePoint("thumb0", 0, LENGTH_MM["thumb0"] - 1, 0), 12.5, 11.6, 8),
        Capsule(BonePoint("palm", 10, 24, 10), BonePoint("thumb0", -1, 32, 4.5), 15, 12, 7),  # Thenar
        Capsule(BonePoint("palm", 8, 55, 4), BonePoint("thumb0", 2, 38, 4), 8, 8, 7),  # Adductor
        Capsule(BonePoint("thumb0", 4, 20, 0), BonePoint("index0", 3, -18, 0), 9.5, 8, 7),  # First interosseous
        Capsule(BonePoint("thumb1", 1, 5, 3), BonePoint("index0", 2, -14, 5), 6, 5.5, 9),  # Web
    ]


def _webs() -> list[Capsule]:
    reach = {finger: BonePoint(f"{finger}1", 0, 0.27 * LENGTH_MM[f"{finger}1"], 3.5) for finger in FINGERS}
    return [Capsule(reach[one], reach[other], 5.5, 5.5, 4) for one, other in pairwise(FINGERS)]


PALM = [*_metacarpals(), *_muscles(), *_webs()]
ARM = _arm()
PHALANX = {bone: _phalanx(bone, last=bone == bones[-1]) for bones in PHALANGES.values() for bone in bones}


def _spots() -> dict[str, BonePoint]:
    spots = {"palm": BonePoint("middle0", -3, -8, 15.5), "palm.web": BonePoint("index0", 11.5, -10, 7)}
    for digit, bones in PHALANGES.items():
        first = bones[0]
        last = bones[-1]
        spots[f"{digit}.base"] = BonePoint(first, 0, 0.6 * LENGTH_MM[first], RADII_MM[first][1] + 0.6)
        spots[f"{digit}.pad"] = BonePoint(last, 0, 0.6 * LENGTH_MM[last], RADII_MM[last][1] + 0.8)
        spots[f"{digit}.tip"] = BonePoint(last, 0, LENGTH_MM[last] - 2, 4.8)
    for finger in FINGERS:
        _, middle, last = PHALANGES[finger]
        halfway = LENGTH_MM[middle] / 2
        radius = RADII_MM[middle][1] + 0.3
        spots[f"{finger}.root"] = BonePoint(f"{finger}0", 0, 0, 15)
        spots[f"{finger}.middle"] = BonePoint(middle, 0, halfway, radius + 0.6)
        spots[f"{finger}.back"] = BonePoint(middle, 0, halfway, -radius)
        spots[f"{finger}.side"] = BonePoint(middle, radius, halfway, 0)
        spots[f"{finger}.edge"] = BonePoint(last, radius - 1, 6, 2)
    return spots


SPOTS = _spots()
