"""A gesture in time: easing in from rest, holding or using a tool, and returning the way it came."""

from dataclasses import dataclass

import numpy as np

from hand_renderer.contact import avoid_overlaps, solve_contacts
from hand_renderer.poses import Gesture, gestures
from hand_renderer.skeleton import FINGERS, JOINTS, Y, hand_in_room, rotation, translation

FRAME_RATE_HZ = 24
FRAME_COUNT = 120
_EASE_FRAMES = 13
_GRASP_FRAMES = 16
_STROKE_FRAMES = 14
_OPEN_AT = 0.45  # The share of a grasp's way in that is spent opening the hand.


@dataclass(frozen=True)
class Keyframe:
    """The hand and its prop at one instant."""

    pose: np.ndarray
    hand_frame: np.ndarray  # Frames are in the room.
    prop_frame: np.ndarray
    fixed_frame: np.ndarray  # Of the prop's parts that the hand does not move.
    progress: float  # From 0 at rest to 1 in the full movement.


@dataclass(frozen=True)
class Motion:
    keyframes: list[Keyframe]  # Each is drawn once, however often it is shown.
    order: list[int]  # The index of the keyframe that each frame of the video shows.


def plan_motion(gesture: Gesture) -> Motion:
    keyframes = _way_in(gesture)
    way_in = list(range(len(keyframes)))
    held = [way_in[-1]] * (FRAME_COUNT - 2 * len(way_in))
    if gesture.work:
        keyframes += [
            _during_stroke(gesture, keyframes[-1], ease(n / _STROKE_FRAMES)) for n in range(1, _STROKE_FRAMES + 1)
        ]
        three_strokes = np.abs((np.linspace(0, 6, len(held)) + 1) % 2 - 1)  # A triangle wave from 0 to 1.
        held = (way_in[-1] + np.rint(three_strokes * _STROKE_FRAMES).astype(int)).tolist()
    return Motion(keyframes, way_in + held + way_in[::-1])


def _way_in(gesture: Gesture) -> list[Keyframe]:
    """From rest to the full movement."""
    rest = gestures()["rest"].pose
    if gesture is gestures()["rest"]:
        return [keyframe_of(gesture, rest, gesture.prop_frame, 0.0)]
    final, final_frame = solve_contacts(gesture)
    steps = _GRASP_FRAMES if gesture.prop else _EASE_FRAMES
    keyframes = [keyframe_of(gesture, final, final_frame, 1.0)]
    detour = np.zeros_like(final)
    # Going backwards from the grip keeps each finger on its own side of the prop.
    for step in range(steps - 1, -1, -1):
        progress = step / steps
        direct = _grasping(rest, final, progress) if gesture.prop else _gesturing(gesture, rest, final, progress)
        frame = translation(gesture.approach_mm * (1 - ease(progress / 0.8))) @ final_frame
        clear = avoid_overlaps(direct, direct + detour, gesture.prop, frame)
        detour = clear - direct
        keyframes.append(keyframe_of(gesture, direct + detour * ease(progress / 0.3), frame, progress))
    return keyframes[::-1]


def _gesturing(gesture: Gesture, rest: np.ndarray, final: np.ndarray, progress: float) -> np.ndarray:
    pose = rest + (final - rest) * ease(progress)
    if gesture.aims:  # The thumb lies on the fingers, so it lets them close first.
        thumb = JOINTS["thumb"]
        pose[thumb] = (rest + (final - rest) * ease(progress**2))[thumb]
    return pose


def _grasping(rest: np.ndarray, final: np.ndarray, progress: float) -> np.ndarray:
    opened = final.copy()
    for finger in FINGERS:
        opened[JOINTS[finger]] *= (0.4, 0.45, 0.45, 1)
    opened[JOINTS["thumb"]] = opened[JOINTS["thumb"]] * (0.7, 1, 0.3, 0.3, 1) + (20, 0, 0, 0, 0)
    return rest + (opened - rest) * ease(progress / _OPEN_AT) + (final - opened) * ease((progress - 0.35) / 0.65)


def keyframe_of(gesture: Gesture, pose: np.ndarray, prop_in_hand: np.ndarray, progress: float) -> Keyframe:
    hand = hand_in_room(pose, gesture.axis_finger)
    return Keyframe(pose, hand, hand @ prop_in_hand, hand @ prop_in_hand, progress)


def _during_stroke(gesture: Gesture, grip: Keyframe, stroke: float) -> Keyframe:
    assert gesture.work
    prop = grip.prop_frame @ translation(gesture.work.slide_mm * stroke) @ rotation(Y, gesture.work.turn_deg * stroke)
    pose = grip.pose.copy()
    pose[JOINTS["wrist"]] += gesture.work.wrist_deg * stroke
    return Keyframe(pose, prop @ np.linalg.inv(grip.prop_frame) @ grip.hand_frame, prop, grip.fixed_frame, 1.0)


def ease(share: float) -> float:
    """Smoothstep: 3t² − 2t³, with t held between 0 and 1."""
    share = min(1.0, max(0.0, share))
    return share * share * (3 - 2 * share)
