"""A layout as one line that can be typed, such as "ring 1-8; ring 9-16 at 22.5; flexor 17", and in words."""

import re
from collections.abc import Sequence
from itertools import groupby

from emgstudio.core.electrode_layout import (
    NINAPRO_LAYOUTS,
    SITES,
    ElectrodeLayout,
    Ring,
    SingleElectrode,
    armband,
    single_electrodes,
)
from emgstudio.core.errors import EmgStudioError

LAYOUT_NAMES = ("armband", "singles", *NINAPRO_LAYOUTS)
_PART = re.compile(r"(?P<kind>[a-z]+) (?P<numbers>[\d ,-]+?)(?: at (?P<offset>-?\d{1,3}(?:[.,]\d+)?)°?)?", re.ASCII)
_RANGE = re.compile(r"(\d{1,3})(?:-(\d{1,3}))?")


def named_layout(name_or_text: str, electrode_count: int) -> ElectrodeLayout:
    """One of `LAYOUT_NAMES`, or a layout written out."""
    if name_or_text == "armband":
        return armband(electrode_count)
    if name_or_text == "singles":
        return single_electrodes(electrode_count)
    if name_or_text in NINAPRO_LAYOUTS:
        return NINAPRO_LAYOUTS[name_or_text]
    if len(name_or_text.split()) < 2:
        raise EmgStudioError(
            f"There is no layout named '{name_or_text}'. Use {', '.join(LAYOUT_NAMES)}, or write it out: ring 1-8"
        )
    return layout_from_text(name_or_text)


def layout_from_text(text: str) -> ElectrodeLayout:
    rings = []
    singles = []
    for typed in text.split(";"):
        if not typed.strip():
            continue
        part = _PART.fullmatch(" ".join(typed.lower().replace("–", "-").split()))
        if part and part["kind"] == "ring":
            offset = part["offset"] or "0"
            rings.append(Ring(_parse_numbers(part["numbers"]), float(offset.replace(",", "."))))
        elif part and part["kind"] in SITES and not part["offset"]:
            singles += [SingleElectrode(number, part["kind"]) for number in _parse_numbers(part["numbers"])]
        else:
            raise EmgStudioError(
                f"'{typed.strip()}' is not understood. Write ring or a site ({', '.join(SITES)}) and then the "
                "electrodes' numbers, with a semicolon between the parts: ring 1-8; flexor 9"
            )
    return ElectrodeLayout("Own layout", tuple(rings), tuple(singles))


def layout_to_text(layout: ElectrodeLayout) -> str:
    parts = []
    for ring in layout.rings:
        offset = f" at {ring.offset_deg:g}" if ring.offset_deg else ""
        parts.append(f"ring {_as_ranges(ring.electrodes)}{offset}")
    parts += [f"{site} {numbers}" for site, numbers in _sites(layout)]
    return "; ".join(parts)


def layout_in_words(layout: ElectrodeLayout) -> str:
    sentences = []
    for ring in layout.rings:
        offset = f", turned by {ring.offset_deg:g}°" if ring.offset_deg else ""
        sentences.append(f"Ring: {_as_ranges(ring.electrodes)}{offset}.")
    sentences += [f"{SITES[site]}: {numbers}." for site, numbers in _sites(layout)]
    return " ".join(sentences)


def _sites(layout: ElectrodeLayout) -> list[tuple[str, str]]:
    """Each site with the numbers of its electrodes."""
    sites = []
    for site, singles in groupby(layout.singles, key=lambda single: single.site):
        sites.append((site, _as_ranges([single.electrode for single in singles])))
    return sites


def _parse_numbers(text: str) -> tuple[int, ...]:
    numbers: list[int] = []
    for item in re.sub(" ?- ?", "-", text).replace(",", " ").split():
        found = _RANGE.fullmatch(item)
        if found is None:
            raise EmgStudioError(f"'{item}' is neither an electrode's number nor a range such as 1-8.")
        first = int(found[1])
        last = int(found[2] or first)
        step = 1 if first <= last else -1
        numbers += range(first, last + step, step)
    return tuple(numbers)


def _as_ranges(numbers: Sequence[int]) -> str:
    """Such as "1-4, 7"."""
    stretches: list[list[int]] = []
    for number in numbers:
        if stretches and stretches[-1][-1] == number - 1:
            stretches[-1].append(number)
        else:
            stretches.append([number])
    return ", ".join(f"{stretch[0]}-{stretch[-1]}" if len(stretch) > 1 else str(stretch[0]) for stretch in stretches)
