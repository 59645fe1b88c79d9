"""Filming a gesture: the hand, its prop and its arrows before two cameras, and the clip that comes of it."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import av
import numpy as np
from av.video.frame import PictureType
from PIL import Image

from emgstudio.core.outputs import whole_file
from hand_renderer.arrows import ARROW_SRGB, arrow_paths, marks
from hand_renderer.complexion import taped
from hand_renderer.flesh import PHALANX, Spot
from hand_renderer.mesh import Mesh, joined
from hand_renderer.motion import FRAME_RATE_HZ, Moment, ease, moment_of, plan_motion
from hand_renderer.poses import Gesture, gestures
from hand_renderer.skeleton import DIGITS, bone_frames, out_of
from hand_renderer.skin import skin
from hand_renderer.studio import Camera, aim_cameras, photograph

SIZE = (960, 540)
_BACKDROP_TOP = (92, 102, 115)
_BACKDROP_BOTTOM = (66, 74, 86)
_PROP_SOLID_AT = 0.31  # The prop fades in while the hand opens for it.
_FOREARM_IN_VIEW_MM = 40


class Stage:
    """Everything that stays the same throughout a gesture's clip."""

    def __init__(self, gesture: Gesture, moments: Sequence[Moment]) -> None:
        self._gesture = gesture
        self._parts = [(part.mesh(), part.fixed) for part in gesture.prop]
        self._full = max(moments, key=lambda moment: moment.progress)
        if _has_standard_views(gesture):
            self._cameras = _standard_cameras()
        else:
            outlines = [_outline(moment.pose, moment.hand_frame) for moment in moments]
            props = [mesh.points for moment in (self._full, moments[-1]) for mesh in self._prop(moment)]
            self._cameras = _cameras(
                gesture, outlines + props + [_around(path) for path in arrow_paths(gesture, self._full)]
            )

    def picture(self, moment: Moment) -> Image.Image:
        hand = skin(moment.pose)
        if self._gesture.traced in DIGITS:
            hand = taped(hand, bone_frames(moment.pose), self._gesture.traced, ARROW_SRGB, min(1, 4 * moment.progress))
        hand = hand.moved(moment.hand_frame)
        if not self._parts or moment.progress == 0:
            return self._shoot([hand], ease(moment.progress))
        held = self._shoot([hand, *self._prop(moment)], 4 * moment.progress - 3)
        if moment.progress >= _PROP_SOLID_AT:
            return held
        return Image.blend(self._shoot([hand], 0), held, (moment.progress / _PROP_SOLID_AT) ** 2)

    def _prop(self, moment: Moment) -> list[Mesh]:
        return [mesh.moved(moment.fixed_frame if fixed else moment.prop_frame) for mesh, fixed in self._parts]

    def _shoot(self, meshes: list[Mesh], arrows_grown: float) -> Image.Image:
        arrows = marks(self._gesture, self._full, self._cameras, arrows_grown)
        return Image.alpha_composite(backdrop(SIZE), photograph(joined(meshes), self._cameras, arrows)).convert("RGB")


def write_clip(gesture: Gesture, path: Path) -> None:
    motion = plan_motion(gesture)
    stage = Stage(gesture, motion.moments)
    pictures = [stage.picture(moment) for moment in motion.moments]
    with whole_file(path, overwrite=True) as draft, av.open(str(draft), "w") as container:
        options = {"crf": "22", "preset": "medium", "forced-idr": "1"}
        stream = container.add_stream("libx264", FRAME_RATE_HZ, options)
        stream.codec_context.width, stream.codec_context.height = SIZE
        for number, moment in enumerate(motion.order):
            frame = av.VideoFrame.from_image(pictures[moment]).reformat(format="yuv420p")
            # A key frame at mid-movement makes thumbnails quick.
            frame.pict_type = PictureType.I if number == len(motion.order) // 2 else PictureType.NONE
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


@cache
def backdrop(size: tuple[int, int]) -> Image.Image:
    column = np.linspace((*_BACKDROP_TOP, 255), (*_BACKDROP_BOTTOM, 255), size[1]).round().astype(np.uint8)
    return Image.fromarray(column[:, None]).resize(size)


def _has_standard_views(gesture: Gesture) -> bool:
    return (gesture.views, gesture.up) == (gestures()["rest"].views, gestures()["rest"].up)


@cache
def _standard_cameras() -> list[Camera]:
    """Clips with the views of rest share its cameras, so that one runs into the next without a jump."""
    points = []
    for gesture in filter(_has_standard_views, gestures().values()):
        full = moment_of(gesture, gesture.pose, gesture.prop_frame, 1)
        points += [_outline(full.pose, full.hand_frame), *map(_around, arrow_paths(gesture, full))]
    return _cameras(gestures()["rest"], points)


def _cameras(gesture: Gesture, points: list[np.ndarray]) -> list[Camera]:
    return aim_cameras(np.concatenate(points), gesture.views, gesture.up, (SIZE[0] // len(gesture.views), SIZE[1]))


def _outline(pose: np.ndarray, hand_frame: np.ndarray) -> np.ndarray:
    """Points around the joints and the wrist, which the cameras must keep in view."""
    frames = bone_frames(pose)
    spots = [Spot("forearm", x, -_FOREARM_IN_VIEW_MM, 0) for x in (-20, 20)]
    spots += [spot for shaft, *_ in PHALANX.values() for spot in (shaft.start, shaft.end)]
    return out_of(hand_frame, _around(np.array([spot.position(frames) for spot in spots]), 12))


def _around(points: np.ndarray, reach_mm: float = 4) -> np.ndarray:
    return (points[:, None] + reach_mm * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
