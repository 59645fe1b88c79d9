"""The variables of a MAT file, in version 5 or 7.3, read one at a time."""

import io
import math
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.formats.importing.table import MAX_COLUMNS, check_value_count
from emgstudio.formats.ninapro import NUMERIC_CLASSES

_LONGEST_TEXT = 1000
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


class ListedVariable(NamedTuple):
    name: str  # A field of a struct is struct.field.
    shape: tuple[int, ...]
    mat_class: str

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.mat_class in NUMERIC_CLASSES


class MatFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            head = file.read(520)
        self.is_hdf5 = _HDF5_MARK in (head[:8], head[512:])
        self._fields: dict[str, np.ndarray] = {}
        self._cells: dict[str, list[str]] = {}
        with self._reading():
            listed = self._list_hdf5() if self.is_hdf5 else self._list_version_5()
        self.variables = {variable.name: variable for variable in listed}

    def read(self, name: str) -> np.ndarray:
        """Numbers may come in a narrower type than their class, as MATLAB stores them. Text comes as strings."""
        if name in self._fields:
            return self._fields[name]
        with self._reading():
            return self._read_hdf5(name) if self.is_hdf5 else self._load_variable(name)

    def read_packed(self, name: str) -> np.ndarray:
        """A cell, struct or sparse matrix of a version 5 file, as the bytes of a MAT file that holds it alone."""
        from scipy.io import savemat

        packed = io.BytesIO()
        with self._reading():
            savemat(packed, {name: self._load_variable(name, mat_dtype=True)}, long_field_names=True)
        return np.frombuffer(packed.getvalue(), np.uint8)

    def scalar(self, name: str) -> float | str | None:
        variable = self.variables.get(name)
        if variable and variable.mat_class == "char":
            return "".join(self.read(name).ravel().tolist())
        if variable and variable.is_numeric and variable.size == 1:
            value = float(self.read(name).real.item())
            return value if math.isfinite(value) else None
        return None

    def texts(self, name: str) -> list[str]:
        """The rows of a char array, or the strings in a cell array. Empty for anything else."""
        variable = self.variables.get(name)
        if variable and variable.mat_class == "char":
            return self.read(name).ravel().tolist()
        if not (self.is_hdf5 and variable and variable.mat_class == "cell"):
            return self._cells.get(name, [])
        import h5py

        with self._reading(), h5py.File(self.path, "r") as file:
            items = [file[reference] for reference in np.ravel(file[name.replace(".", "/")])]
            return [_utf16(item) for item in items if _is_own_data(item) and item.size <= _LONGEST_TEXT]

    def attribute(self, name: str, key: str) -> object:
        """Of a variable or a group in an HDF5 file. None if there is none."""
        import h5py

        with self._reading(), h5py.File(self.path, "r") as file:
            value = file[name.replace(".", "/")].attrs.get(key)
        if isinstance(value, np.generic | np.ndarray) and value.size == 1:
            value = value.item()
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from scipy.io.matlab import MatReadError

        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except MemoryError:
            raise EmgStudioError(f"{self.path} declares more data than fits in this computer's memory.") from None
        except (MatReadError, OSError, ValueError, TypeError, LookupError, ArithmeticError, zlib.error) as error:
            raise EmgStudioError(
                f"{self.path} is damaged, cut short or not a MAT file ({reason(error)}). Copy or save it again."
            ) from error

    def _within_limits(self, variables: list[ListedVariable]) -> list[ListedVariable]:
        if len(variables) > MAX_COLUMNS:
            raise EmgStudioError(f"{self.path} has over {MAX_COLUMNS} variables. Save the recording's alone.")
        check_value_count(sum(variable.size for variable in variables), self.path)
        return variables

    def _load_variable(self, name: str, mat_dtype: bool = False) -> Any:
        from scipy.io import loadmat

        with self.path.open("rb") as file:
            return loadmat(file, variable_names=[name], mat_dtype=mat_dtype)[name]

    def _list_version_5(self) -> list[ListedVariable]:
        from scipy.io import whosmat

        with self.path.open("rb") as file:
            variables = self._within_limits(
                [ListedVariable(*entry) for entry in whosmat(file) if entry[0].isidentifier()]
            )
        for variable in list(variables):
            if variable.mat_class == "struct" and variable.size == 1:
                variables += self._list_fields(variable.name, self._load_variable(variable.name))
        return self._within_limits(variables)

    def _list_fields(self, prefix: str, struct: np.ndarray) -> Iterator[ListedVariable]:
        for field in struct.dtype.names or ():
            name = f"{prefix}.{field}"
            value = struct[field].item()
            if not isinstance(value, np.ndarray):
                continue
            if value.dtype.names and value.size == 1:
                yield from self._list_fields(name, value)
            elif value.dtype.kind in "fiubU":
                self._fields[name] = value
                yield ListedVariable(name, value.shape, _class_of(value.dtype))
            elif value.dtype.kind == "O" and all(np.asarray(cell).dtype.kind == "U" for cell in value.flat):
                self._cells[name] = ["".join(np.ravel(cell).tolist()) for cell in value.flat]

    def _list_hdf5(self) -> list[ListedVariable]:
        import h5py

        variables = []

        def visit(name: str, item: Any) -> None:
            if _is_own_data(item) and not name.startswith("#"):
                mat_class = item.attrs.get("MATLAB_class", _class_of(item.dtype))
                mat_class = mat_class.decode() if isinstance(mat_class, bytes) else str(mat_class)
                if item.dtype.names:
                    mat_class = "other"
                variables.append(ListedVariable(name.replace("/", "."), _matlab_shape(item), mat_class))

        with h5py.File(self.path, "r") as file:
            file.visititems(visit)
        return self._within_limits(variables)

    def _read_hdf5(self, name: str) -> np.ndarray:
        import h5py

        variable = self.variables[name]
        with h5py.File(self.path, "r") as file:
            values = np.asarray(file[name.replace(".", "/")]).T if variable.size else np.empty(variable.shape)
        values = values.reshape(variable.shape)
        if variable.mat_class == "char":
            return np.array([_utf16(row) for row in values], str)
        return values


def _is_own_data(item: Any) -> bool:
    """Whether it is an HDF5 data set held in this file. One can also point into other files, which are not read."""
    import h5py

    return isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)


def _matlab_shape(item: Any) -> tuple[int, ...]:
    """HDF5 has the axes in reverse, and in MATLAB every variable has at least two."""
    if item.attrs.get("MATLAB_empty"):
        return (0, 0)
    shape = item.shape[::-1]
    while len(shape) < 2:
        shape = (*shape, 1)
    return shape


def _utf16(codes: Any) -> str:
    return np.ravel(codes).astype("<u2").tobytes().decode("utf-16-le", "replace")


def _class_of(dtype: np.dtype) -> str:
    """MATLAB's class for one of NumPy's types."""
    for name, code in NUMERIC_CLASSES.items():
        if dtype.newbyteorder("=") == code:
            return name
    return "char" if dtype.kind == "U" else "other"
