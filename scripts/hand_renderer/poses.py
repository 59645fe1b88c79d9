"""What the hand does for each movement, read from hand_renderer/poses*.toml. The keys are explained in those files."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hand_renderer.props import Prop, read_part
from hand_renderer.skeleton import FINGERS, HIGHEST_DEG, JOINTS, LOWEST_DEG, Vector, basis, translation


@dataclass(frozen=True)
class ToolStroke:
    """What the hand does with a prop once it holds it: a turn about the prop's y axis, or a slide in its frame."""

    turn_deg: float
    slide_mm: np.ndarray
    wrist_deg: np.ndarray
    arrow_mm: np.ndarray  # Where on the prop its arrow goes.


@dataclass(frozen=True)
class Gesture:
    pose: np.ndarray  # As written, before the contact solver adjusts it.
    touches: tuple[str, ...]  # Spots that lie on the prop.
    aims: dict[str, str | Vector]  # Spots that lie on another spot, or at a point of the prop.
    prop: Prop
    prop_frame: np.ndarray
    approach_mm: np.ndarray  # Where the prop comes from.
    work: ToolStroke | None
    traced: str  # The digit, or "wrist", whose path an arrow shows. Empty for none.
    traced_share: float
    axis_finger: str
    views: list[Vector]
    up: Vector


@cache
def gestures() -> dict[str, Gesture]:
    """By movement id, rest first."""
    tables = _read("poses.toml") | _read("poses_grasps.toml")
    prop_file = _read("poses_props.toml")
    props = {}
    for name, parts in prop_file["props"].items():
        props[name] = tuple(read_part(part, prop_file["colours"]) for part in parts)
    return {name: _gesture(name, _inherited(name, tables), props) for name in tables}


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def _inherited(name: str, tables: dict[str, Any]) -> dict[str, Any]:
    table = tables[name]
    inherited = {} if name == "rest" else _inherited(table.get("like", "rest"), tables)
    if "fingers" in table:
        inherited |= dict.fromkeys(FINGERS, table["fingers"])
    return inherited | table


def _gesture(name: str, table: dict[str, Any], props: dict[str, Prop]) -> Gesture:
    pose = np.zeros(len(LOWEST_DEG))
    for joint, angles in JOINTS.items():
        pose[angles] = table[joint]
        if np.any(pose[angles] < LOWEST_DEG[angles]) or np.any(pose[angles] > HIGHEST_DEG[angles]):
            raise ValueError(f"The pose {name} takes the {joint} beyond its limits.")
    held = table.get("prop", {})
    return Gesture(
        pose=pose,
        touches=tuple(table.get("touch", ())),
        aims=table.get("aim", {}),
        prop=props[held["name"]] if held else (),
        prop_frame=translation(held.get("at", (0, 0, 0))) @ basis(held.get("y", (0, 1, 0)), held.get("z", (0, 0, 1))),
        approach_mm=np.array(held.get("from", (0, 12, 22)), float),
        work=_work(table["work"]) if "work" in table else None,
        traced=table.get("trace", ""),
        traced_share=table.get("trace_share", 1.0),
        axis_finger=table["axis"],
        views=table["views"],
        up=table["up"],
    )


def _work(table: dict[str, Any]) -> ToolStroke:
    slide = np.array(table.get("slide", (0, 0, 0)))
    return ToolStroke(table.get("turn", 0), slide, np.array(table["wrist"]), np.array(table["arrow"]))
