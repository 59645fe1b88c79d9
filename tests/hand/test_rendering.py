from contextlib import closing
from itertools import combinations

import av
import numpy as np
import pytest
from matplotlib.path import Path as Polygon

from emgstudio.core.movements import REST_MOVEMENT, catalogue
from emgstudio.hand.media import VIDEOS, CueVideo, check_media, still_picture
from hand_renderer.clip import ClipRenderer, write_clip
from hand_renderer.motion import plan_motion
from hand_renderer.poses import gestures
from hand_renderer.raster import rasterise

MOVEMENTS = [REST_MOVEMENT, *catalogue().values()]


def changed_share(one, other):
    return np.mean(np.abs(one.astype(np.int16) - other).max(axis=-1) > 40)


def test_the_rasteriser_agrees_with_testing_every_pixel_against_every_triangle():
    random = np.random.default_rng(0)
    corners = random.uniform(-10, 50, (30, 3, 3))
    pixels = np.stack(np.meshgrid(np.arange(40), np.arange(30)), axis=-1).reshape(-1, 2)
    expected = np.zeros(len(pixels))
    corners[..., 2] += 20
    for triangle in corners:
        plane = np.column_stack([triangle[:, :2], np.ones(3)])
        if np.linalg.det(plane) < 0:
            nearness = np.column_stack([pixels, np.ones(len(pixels))]) @ np.linalg.solve(plane, triangle[:, 2])
            expected = np.maximum(expected, nearness * Polygon(triangle[:, :2]).contains_points(pixels))
    points = corners.reshape(-1, 3)
    drawn = rasterise(points, np.arange(90).reshape(-1, 3), points[:, 2:], (40, 30))
    assert 0.3 < np.mean(expected > 0) < 1
    np.testing.assert_allclose(drawn.ravel(), expected, atol=0.01)


def test_a_clip_ships_for_every_movement_within_the_size_limit():
    assert sorted(path.stem for path in VIDEOS.iterdir()) == sorted(movement.id for movement in MOVEMENTS)
    assert sum(path.stat().st_size for path in VIDEOS.iterdir()) < 15e6
    check_media(MOVEMENTS)


def test_no_two_clips_look_the_same_at_mid_movement():
    stills = {movement.id: still_picture(movement)[::6, ::6].copy() for movement in MOVEMENTS}
    assert [(a, b) for a, b in combinations(stills, 2) if changed_share(stills[a], stills[b]) < 0.005] == []


def test_clips_with_the_standard_views_begin_and_end_on_the_picture_of_rest():
    for name in ("index-flexion", "fist"):
        with closing(CueVideo(VIDEOS / f"{name}.mp4")) as video:
            for end in (0, 1):
                assert changed_share(video.frame_at(end), still_picture(REST_MOVEMENT)) < 0.0005


@pytest.mark.parametrize("name", ["ring-extension", "wrist-pronation-little", "tripod-grasp"])
def test_the_shipped_clips_are_what_the_renderer_makes_today(name):
    keyframes = plan_motion(gestures()[name]).keyframes
    picture = ClipRenderer(gestures()[name], keyframes).picture(keyframes[-1])
    # Video keeps colour at half resolution, which blurs the thin marks.
    held = av.VideoFrame.from_image(picture).reformat(format="yuv420p").to_ndarray(format="rgb24")
    assert changed_share(held, still_picture(catalogue()[name])) < 0.003


def test_a_written_clip_plays(tmp_path):
    write_clip(gestures()["rest"], tmp_path / "clip.mp4")
    with closing(CueVideo(tmp_path / "clip.mp4")) as video:
        assert changed_share(video.frame_at(1), still_picture(REST_MOVEMENT)) < 0.003
