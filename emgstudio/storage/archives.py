"""Reading ZIP archives of NumPy arrays without trusting the sizes that they declare. Faults raise ValueError."""

import math
import zipfile

import numpy as np

_MAX_PACKING_RATIO = 50  # We do not compress. Real numbers that someone has packed again shrink far less than this.
_LONGEST_EMPTY_AXIS = 100_000
_ALWAYS_ALLOWED_BYTES = 20 * 10**6


def check_size(size: int, most: int) -> None:
    if size > most:
        raise ValueError(f"it holds {size / 10**6:,.0f} MB where at most {most // 10**6} MB are allowed")


def check_unpacked_size(archive: zipfile.ZipFile, packed_bytes: int, most: int) -> None:
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    plausible_bytes = max(_ALWAYS_ALLOWED_BYTES, _MAX_PACKING_RATIO * packed_bytes)
    check_size(unpacked_bytes, min(most, plausible_bytes))
    # Python unpacks the other methods whole, whatever size a member declares.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise ValueError("it is packed in a way that emgstudio does not read")


def read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Not np.load, which would allocate whatever size the array declares."""
    with archive.open(name) as file:
        np.lib.format.read_magic(file)
        shape, is_by_column, dtype = np.lib.format.read_array_header_1_0(file)
        size = math.prod(shape) * dtype.itemsize
        is_numeric = dtype.kind in "biuf" and dtype.itemsize <= 8
        # An empty array can declare any length.
        has_possible_shape = max(shape, default=0) <= max(size, _LONGEST_EMPTY_AXIS)
        stored_size = archive.getinfo(name).file_size - file.tell()
        if not (is_numeric and has_possible_shape and size == stored_size):
            raise ValueError(f"{name} is not the array of numbers that it declares")
        values = np.frombuffer(file.read(size), dtype)
    values = values.reshape(shape, order="F" if is_by_column else "C")
    return values.astype(dtype.newbyteorder("="), order="K")
