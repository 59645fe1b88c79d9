"""The bones and joints of an adult right hand, in millimetres and degrees.

The hand's frame has its origin in the wrist, x towards the thumb, y towards the fingertips and z out of the palm.
Each bone has a frame of the same kind at its near joint. A pose is a vector of angles, and poses may be stacked.
"""

from collections.abc import Sequence

import numpy as np

FINGERS = ("index", "middle", "ring", "little")
DIGITS = ("thumb", *FINGERS)
PHALANGES = {finger: [f"{finger}1", f"{finger}2", f"{finger}3"] for finger in FINGERS} | {"thumb": ["thumb1", "thumb2"]}

# Flexion of the knuckle, middle and end joints, then spread towards the thumb.
_FINGER_LIMITS = [(-30, 90), (0, 110), (-5, 80)]
LIMITS_DEG = {
    # The base joint away from the index in the palm's plane and out of that plane, flexion of the knuckle and the end
    # joint, and the slack in the roll that goes with opposition.
    "thumb": [(-20, 62), (0, 60), (-10, 60), (-25, 80), (-20, 20)],
    "index": [*_FINGER_LIMITS, (-15, 25)],
    "middle": [*_FINGER_LIMITS, (-15, 15)],
    "ring": [*_FINGER_LIMITS, (-20, 15)],
    "little": [*_FINGER_LIMITS, (-35, 15)],
    "cup": [(0, 22)],  # The ring and little metacarpals folding towards the thumb.
    "wrist": [(-70, 75), (-35, 22)],  # Flexion, and deviation towards the thumb.
    "supination": [(-85, 85)],
}
LOWEST_DEG, HIGHEST_DEG = np.concatenate(list(LIMITS_DEG.values())).T.astype(float)
_ENDS = np.cumsum([len(limits) for limits in LIMITS_DEG.values()])
JOINTS = {name: slice(end - len(LIMITS_DEG[name]), end) for name, end in zip(LIMITS_DEG, _ENDS, strict=True)}

KNUCKLES_MM = {"index": (25, 88, 0), "middle": (4, 91, -2.5), "ring": (-15.5, 86, -0.5), "little": (-32.5, 77, 3.5)}
_LENGTHS_MM = {
    "thumb": (32, 28),
    "index": (43, 25, 23),
    "middle": (47, 29, 24),
    "ring": (44, 27, 24),
    "little": (35, 20, 22),
}
LENGTH_MM = {"thumb0": 44} | {
    bone: length for digit in DIGITS for bone, length in zip(PHALANGES[digit], _LENGTHS_MM[digit], strict=True)
}
_THUMB_BASE_MM = (19, 19, 7)
_ELBOW_MM = np.array([0.0, -260.0, 0.0])
# Fingers are set in the palm at a slight roll, so that they converge as they close.
_ROLL_DEG = {"index": -3, "middle": 0, "ring": 3, "little": 7}
_SHARE_OF_CUP = {"index": 0, "middle": 0, "ring": 0.5, "little": 1}

X, Y, Z = np.eye(3)
Frames = dict[str, np.ndarray]
Vector = Sequence[float] | np.ndarray


def translation(offset_mm: Vector) -> np.ndarray:
    offset = np.asarray(offset_mm, float)
    matrix = np.tile(np.eye(4), (*offset.shape[:-1], 1, 1))
    matrix[..., :3, 3] = offset
    return matrix


def rotation(axis: Vector, angle_deg: float | np.ndarray) -> np.ndarray:
    """By Rodrigues' formula, I + sin(a) K + (1 − cos(a)) K², where K is the axis's cross-product matrix."""
    x, y, z = normalised(axis)
    cross = np.array([[0, -z, y, 0], [z, 0, -x, 0], [-y, x, 0, 0], [0, 0, 0, 0]])
    angle = np.radians(angle_deg)[..., None, None]
    return np.eye(4) + np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross)


def rotation_about(point_mm: Vector, axis: Vector, angle_deg: float | np.ndarray) -> np.ndarray:
    return translation(point_mm) @ rotation(axis, angle_deg) @ translation(np.negative(point_mm))


def normalised(vectors: Vector) -> np.ndarray:
    return np.asarray(vectors) / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def basis(y_axis: Vector, z_roughly: Vector) -> np.ndarray:
    """The rotation that takes y to `y_axis`, and z as near to `z_roughly` as it can."""
    x_axis = normalised(np.cross(y_axis, z_roughly))
    matrix = np.eye(4)
    matrix[:3, :3] = np.column_stack([x_axis, normalised(y_axis), np.cross(x_axis, normalised(y_axis))])
    return matrix


def point_to_parent(frame: np.ndarray, point_mm: Vector) -> np.ndarray:
    return frame[..., :3, :3] @ np.asarray(point_mm, float) + frame[..., :3, 3]


def to_parent(frame: np.ndarray, points_mm: np.ndarray) -> np.ndarray:
    """Rows of points given in `frame`, in the frame that holds it."""
    return points_mm @ frame[..., :3, :3].swapaxes(-1, -2) + frame[..., None, :3, 3]


def to_local(frame: np.ndarray, points_mm: np.ndarray) -> np.ndarray:
    return (points_mm - frame[..., None, :3, 3]) @ frame[..., :3, :3]


def bone_frames(pose: np.ndarray) -> Frames:
    """Every bone's frame within the hand's. A metacarpal is numbered 0, and a finger's has its frame at the knuckle."""
    flexion, deviation = _angles(pose, "wrist")
    (cup,) = _angles(pose, "cup")
    unmoved = rotation(X, np.zeros_like(cup))  # One identity matrix for each pose of the stack.
    frames = {"palm": unmoved, "forearm": rotation(Z, deviation) @ rotation(X, -flexion)}
    for finger in FINGERS:
        knuckle, middle, end, spread = _angles(pose, finger)
        folded = rotation_about((-5, 22, 0), (1, 0.7, 0), cup * _SHARE_OF_CUP[finger] * 0.8)
        frames[f"{finger}0"] = folded @ translation(KNUCKLES_MM[finger]) @ rotation(Y, _ROLL_DEG[finger])
        frames[f"{finger}1"] = frames[f"{finger}0"] @ rotation(X, knuckle) @ rotation(Z, -spread)
        frames[f"{finger}2"] = _next_bone(frames, f"{finger}1", middle)
        frames[f"{finger}3"] = _next_bone(frames, f"{finger}2", end)
    outward, forward, knuckle, end, slack = _angles(pose, "thumb")
    # The saddle joint rolls the thumb as it comes round, which is what turns its pad to face the fingers.
    roll = 60 + 0.85 * forward + 0.3 * (35 - outward) + slack
    frames["thumb0"] = translation(_THUMB_BASE_MM) @ rotation(Z, -outward) @ rotation(X, forward) @ rotation(Y, -roll)
    frames["thumb1"] = _next_bone(frames, "thumb0", knuckle)
    frames["thumb2"] = _next_bone(frames, "thumb1", end)
    return frames


def hand_in_room(pose: np.ndarray, axis_finger: str) -> np.ndarray:
    """Where the wrist and forearm put the hand. The room's frame is the hand's when neither is bent or turned."""
    flexion, deviation = _angles(pose, "wrist")
    (supination,) = _angles(pose, "supination")
    return rotation_about(*forearm_axis(axis_finger), supination) @ rotation(X, flexion) @ rotation(Z, -deviation)


def forearm_axis(finger: str) -> tuple[np.ndarray, np.ndarray]:
    """A point and a direction: the line from the elbow through a finger's knuckle."""
    knuckle = np.array(KNUCKLES_MM[finger], float)
    return knuckle, normalised(knuckle - _ELBOW_MM)


def _angles(pose: np.ndarray, joint: str) -> np.ndarray:
    return np.moveaxis(pose[..., JOINTS[joint]], -1, 0)


def _next_bone(frames: Frames, bone: str, flexion_deg: np.ndarray) -> np.ndarray:
    return frames[bone] @ translation(LENGTH_MM[bone] * Y) @ rotation(X, flexion_deg)
