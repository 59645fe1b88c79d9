"""Renders a gesture's clip: the hand, its prop and its arrows, seen by two cameras side by side."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import av
import numpy as np
from av.video.frame import PictureType
from PIL import Image

from emgstudio.core.outputs import whole_file
from hand_renderer.arrows import ARROW_SRGB, arrow_paths, overlays
from hand_renderer.flesh import PHALANX, BonePoint
from hand_renderer.mesh import Mesh, join_meshes
from hand_renderer.motion import FRAME_RATE_HZ, Keyframe, ease, keyframe_of, plan_motion
from hand_renderer.poses import Gesture, gestures
from hand_renderer.shading import Camera, aim_cameras, render_views
from hand_renderer.skeleton import DIGITS, bone_frames, to_parent
from hand_renderer.skin import skin
from hand_renderer.skin_colours import taped

SIZE = (960, 540)
_BACKDROP_TOP = (92, 102, 115)
_BACKDROP_BOTTOM = (66, 74, 86)
_PROP_SOLID_AT = 0.31  # The prop fades in while the hand opens for it.
_FOREARM_IN_VIEW_MM = 40


class ClipRenderer:
    """Draws a gesture's keyframes, with the same cameras throughout."""

    def __init__(self, gesture: Gesture, keyframes: Sequence[Keyframe]) -> None:
        self._gesture = gesture
        self._parts = [(part.mesh(), part.fixed) for part in gesture.prop]
        self._full = max(keyframes, key=lambda keyframe: keyframe.progress)
        if _has_standard_views(gesture):
            self._cameras = _standard_cameras()
        else:
            outlines = [_outline(keyframe.pose, keyframe.hand_frame) for keyframe in keyframes]
            props = [mesh.points for keyframe in (self._full, keyframes[-1]) for mesh in self._prop(keyframe)]
            arrows = [_around(path) for path in arrow_paths(gesture, self._full)]
            self._cameras = _cameras(gesture, outlines + props + arrows)

    def picture(self, keyframe: Keyframe) -> Image.Image:
        hand = skin(keyframe.pose)
        if self._gesture.traced in DIGITS:
            hand = taped(
                hand, bone_frames(keyframe.pose), self._gesture.traced, ARROW_SRGB, min(1, 4 * keyframe.progress)
            )
        hand = hand.moved(keyframe.hand_frame)
        if not self._parts or keyframe.progress == 0:
            return self._render([hand], ease(keyframe.progress))
        arrows_grown = 4 * keyframe.progress - 3  # They appear in the last quarter of the way in.
        held = self._render([hand, *self._prop(keyframe)], arrows_grown)
        if keyframe.progress >= _PROP_SOLID_AT:
            return held
        return Image.blend(self._render([hand], 0), held, (keyframe.progress / _PROP_SOLID_AT) ** 2)

    def _prop(self, keyframe: Keyframe) -> list[Mesh]:
        return [mesh.moved(keyframe.fixed_frame if fixed else keyframe.prop_frame) for mesh, fixed in self._parts]

    def _render(self, meshes: list[Mesh], arrows_grown: float) -> Image.Image:
        arrows = overlays(self._gesture, self._full, self._cameras, arrows_grown)
        return Image.alpha_composite(backdrop(SIZE), render_views(join_meshes(meshes), self._cameras, arrows)).convert(
            "RGB"
        )


def write_clip(gesture: Gesture, path: Path) -> None:
    motion = plan_motion(gesture)
    stage = ClipRenderer(gesture, motion.keyframes)
    pictures = [stage.picture(keyframe) for keyframe in motion.keyframes]
    with whole_file(path, overwrite=True) as draft, av.open(str(draft), "w") as container:
        options = {"crf": "22", "preset": "medium", "forced-idr": "1"}
        stream = container.add_stream("libx264", FRAME_RATE_HZ, options)
        stream.codec_context.width = SIZE[0]
        stream.codec_context.height = SIZE[1]
        for number, keyframe in enumerate(motion.order):
            frame = av.VideoFrame.from_image(pictures[keyframe]).reformat(format="yuv420p")
            # An intra frame at mid-movement makes thumbnails quick.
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
        full = keyframe_of(gesture, gesture.pose, gesture.prop_frame, 1)
        points += [_outline(full.pose, full.hand_frame), *map(_around, arrow_paths(gesture, full))]
    return _cameras(gestures()["rest"], points)


def _cameras(gesture: Gesture, points: list[np.ndarray]) -> list[Camera]:
    return aim_cameras(np.concatenate(points), gesture.views, gesture.up, (SIZE[0] // len(gesture.views), SIZE[1]))


def _outline(pose: np.ndarray, hand_frame: np.ndarray) -> np.ndarray:
    """Points around the joints and the wrist, which the cameras must keep in view."""
    frames = bone_frames(pose)
    spots = [BonePoint("forearm", x, -_FOREARM_IN_VIEW_MM, 0) for x in (-20, 20)]
    spots += [spot for shaft, *_ in PHALANX.values() for spot in (shaft.start, shaft.end)]
    return to_parent(hand_frame, _around(np.array([spot.position(frames) for spot in spots]), 12))


def _around(points: np.ndarray, reach_mm: float = 4) -> np.ndarray:
    """Six points round each point, one in each direction."""
    return (points[:, None] + reach_mm * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
