import numpy as np
import pytest
from scipy.spatial import KDTree

from emgstudio.core.movements import catalogue, exercises
from hand_renderer.contact import solve_contacts
from hand_renderer.flesh import SPOTS
from hand_renderer.motion import FRAME_COUNT, plan_motion
from hand_renderer.poses import gestures
from hand_renderer.props import distance_to
from hand_renderer.skeleton import (
    FINGERS,
    HIGHEST_DEG,
    LOWEST_DEG,
    bone_frames,
    hand_in_room,
    point_to_parent,
    to_local,
)
from hand_renderer.skin import skin

THUMBWARDS = 0
PALMWARDS = 2


def place(name, spot):
    gesture = gestures()[name]
    return point_to_parent(
        hand_in_room(gesture.pose, gesture.axis_finger), SPOTS[spot].position(bone_frames(gesture.pose))
    )


def travel(name, spot):
    return place(name, spot) - place("rest", spot)


def test_every_movement_has_a_gesture_and_every_grasp_a_prop():
    assert list(gestures()) == ["rest", *catalogue()]
    assert [name for name, gesture in gestures().items() if gesture.prop] == [each.id for each in exercises()["C"]]


@pytest.mark.parametrize("finger", FINGERS)
def test_a_finger_moves_alone_and_the_way_its_name_says(finger):
    assert travel(f"{finger}-flexion", f"{finger}.tip")[1] < -50
    assert travel(f"{finger}-extension", f"{finger}.tip")[PALMWARDS] < -50
    for other in {"thumb", *FINGERS} - {finger}:
        assert not travel(f"{finger}-flexion", f"{other}.tip").any()
        assert not travel(f"{finger}-extension", f"{other}.tip").any()


@pytest.mark.parametrize(
    ("name", "spot", "axis", "sign"),
    [
        ("thumb-abduction", "thumb.tip", PALMWARDS, 1),
        ("thumb-adduction", "thumb.tip", PALMWARDS, -1),
        ("thumb-flexion", "thumb.tip", THUMBWARDS, -1),
        ("thumb-extension", "thumb.tip", THUMBWARDS, 1),
        ("wrist-flexion", "middle.root", PALMWARDS, 1),
        ("wrist-extension", "middle.root", PALMWARDS, -1),
        ("wrist-radial-deviation", "middle.root", THUMBWARDS, 1),
        ("wrist-ulnar-deviation", "middle.root", THUMBWARDS, -1),
        # Supination swings the thumb towards where the back of the hand was.
        ("wrist-supination-middle", "thumb.tip", PALMWARDS, -1),
        ("wrist-pronation-little", "index.root", PALMWARDS, 1),
    ],
)
def test_the_thumb_and_wrist_move_the_way_their_names_say(name, spot, axis, sign):
    assert sign * travel(name, spot)[axis] > 20


@pytest.mark.parametrize(("axis", "other"), [("middle", "little"), ("little", "middle")])
def test_the_forearm_turns_about_the_named_finger(axis, other):
    def swing_mm(finger):
        tip = f"{finger}.tip"
        return np.linalg.norm(place(f"wrist-supination-{axis}", tip) - place(f"wrist-pronation-{axis}", tip))

    assert swing_mm(axis) < 20 < 60 < swing_mm(other)


@pytest.mark.parametrize("name", [movement.id for movement in exercises()["C"]])
def test_the_drawn_skin_touches_the_prop_and_stays_out_of_it(name):
    gesture = gestures()[name]
    pose, prop_frame = solve_contacts(gesture)
    points = skin(pose).points
    gaps_mm = distance_to(gesture.prop, to_local(prop_frame, points))
    assert gaps_mm.min() > -4  # Flesh gives a little.
    touching = KDTree(points[gaps_mm < 1])
    for spot in gesture.touches:
        reach_mm = 20 if spot == "palm" else 10  # A prop bridges the hollow of the palm.
        assert touching.query(SPOTS[spot].position(bone_frames(pose)))[0] < reach_mm, spot


def test_the_thumb_opposes_the_index_in_a_pinch():
    frames = bone_frames(solve_contacts(gestures()["prismatic-pinch-grasp"])[0])
    assert frames["thumb2"][:3, 2] @ frames["index3"][:3, 2] < -0.5


@pytest.mark.parametrize("name", ["fist", "tip-pinch-grasp", "open-bottle"])
def test_a_motion_runs_smoothly_from_rest_to_rest_within_the_joints_limits(name):
    motion = plan_motion(gestures()[name])
    shown = [motion.keyframes[index] for index in motion.order]
    poses = np.array([keyframe.pose for keyframe in shown])
    assert len(poses) == FRAME_COUNT
    np.testing.assert_allclose(poses[[0, -1]], [gestures()["rest"].pose] * 2, atol=1e-6)
    assert np.all((poses > LOWEST_DEG - 0.1) & (poses < HIGHEST_DEG + 0.1))
    assert np.abs(np.diff(poses, axis=0)).max() < 15
    assert all(keyframe.progress == 1 for keyframe in shown[FRAME_COUNT // 6 : -FRAME_COUNT // 6])


def test_the_cap_turns_with_the_hand_and_the_bottle_stays():
    working = [keyframe for keyframe in plan_motion(gestures()["open-bottle"]).keyframes if keyframe.progress == 1]
    grip = working[0]
    turned = working[-1]
    np.testing.assert_allclose(turned.fixed_frame, grip.fixed_frame)
    np.testing.assert_allclose(*(np.linalg.inv(m.hand_frame) @ m.prop_frame for m in (grip, turned)), atol=1e-6)
    assert grip.prop_frame[:3, 0] @ turned.prop_frame[:3, 0] < np.cos(np.radians(20))
