"""Checks on what a caller passes. Each takes the argument's name, accepts NumPy's values, and returns a plain one."""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.core.wording import listed
from emgstudio.workflows.loading import SessionOrPath

Location = str | PathLike[str]
Kind = TypeVar("Kind")


class WrongArgument(EmgStudioError, TypeError):
    def __init__(self, name: str, wanted: str, value: object) -> None:
        is_short = value is None or isinstance(value, str | numbers.Number)
        given = repr(value)[:60] if is_short else f"a value of type {type(value).__name__}"
        super().__init__(f"{name} must be {wanted}, not {given}.", options=[name])


def instance(name: str, value: object, kind: type[Kind]) -> Kind:
    if not isinstance(value, kind):
        raise WrongArgument(name, "text" if kind is str else f"a {kind.__name__}", value)
    return value


def path(name: str, value: object) -> Path:
    if not isinstance(value, str | PathLike):
        raise WrongArgument(name, "a path", value)
    return Path(value)


def boolean(name: str, value: object) -> bool:
    if not (value is None or isinstance(value, numbers.Integral | np.bool_)):
        raise WrongArgument(name, "True or False", value)
    return bool(value)


def one_of(name: str, value: Any, choices: Collection[str], *, optional: bool = False) -> Any:
    if value is None and optional:
        return None
    if not isinstance(value, str) or value not in choices:
        raise WrongArgument(name, f"one of {listed(map(repr, choices), len(choices))}", value)
    return str(value)


def positive_number(name: str, value: object) -> float:
    number = _plain_scalar(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Real) or not 0 < float(number) < math.inf:
        raise WrongArgument(name, "a number above 0", number)
    return float(number)


def whole_number(name: str, value: object, least: float = -math.inf) -> int:
    number = _plain_scalar(value)
    is_whole = isinstance(number, int | float) and not isinstance(number, bool) and float(number).is_integer()
    if not is_whole or number < least:
        wanted = "a whole number" if least == -math.inf else f"a whole number from {least} up"
        raise WrongArgument(name, wanted, number)
    return int(number)


def class_label(name: str, value: object) -> int | str | None:
    plain = _plain_scalar(value)
    if plain is None or isinstance(plain, str):
        return plain
    return whole_number(name, plain)


def class_labels(name: str, value: object) -> tuple[int | str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise WrongArgument(name, "a list of labels", value)
    given = (class_label(f"Each of {name}", each) for each in value)
    return tuple(each for each in given if each is not None)


def repetitions(name: str, value: object) -> list[int] | None:
    if value is None:
        return None
    if isinstance(value, np.ndarray):
        value = value.ravel()
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise WrongArgument(name, "a list of numbers, such as [1, 3]", value)
    return [whole_number(f"Each of {name}", number) for number in value]


def texts(name: str, value: object) -> list[str]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise WrongArgument(name, "a list of names", value)
    return [str(instance(f"Each of {name}", text, str)) for text in value]


def roles(name: str, value: object, choices: Collection[str]) -> tuple[tuple[str, str], ...]:
    if value is None:
        return ()
    if not isinstance(value, Mapping):
        raise WrongArgument(name, 'a dict such as {"2-9": "emg"}', value)
    return tuple((str(column), one_of(f"Each of {name}", role, choices)) for column, role in value.items())


def session(name: str, value: object) -> SessionOrPath:
    if isinstance(value, Recording):
        return value
    if not isinstance(value, str | PathLike):
        raise WrongArgument(name, "a Recording, as load and from_arrays return, or a path", value)
    return Path(value)


def sessions(name: str, value: object) -> list[SessionOrPath]:
    is_array_of_samples = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    if isinstance(value, str) or is_array_of_samples or not isinstance(value, Iterable):
        return [session(name, value)]
    return [session(f"Each of {name}", each) for each in value]


def samples(name: str, value: object) -> np.ndarray:
    """As samples x channels. One dimension is one channel, and a masked value is a missing one."""
    array = _as_array(name, value)
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise EmgStudioError(
            f"{name} must be numbers, as samples x channels, not an array of {array.dtype} with shape {array.shape}."
        )
    if np.ma.is_masked(value):
        array = np.where(np.ma.getmaskarray(cast(np.ndarray, value)), np.nan, array)
    return array[:, None] if array.ndim == 1 else array


def per_sample(name: str, value: object, sample_count: int) -> np.ndarray:
    """A number or a text for each sample. A column, as MATLAB stores it, will do."""
    if np.ma.is_masked(value):
        raise EmgStudioError(f"{name} has masked values. Fill them in: a label of -1 leaves a sample out.")
    array = _as_array(name, value)
    if array.dtype.hasobject and all(isinstance(each, str) for each in array.flat):
        array = array.astype(str)
    if array.dtype.kind not in "biufU":
        raise EmgStudioError(f"{name} must be all numbers or all text, not an array of {array.dtype}.")
    if array.shape not in ((sample_count,), (sample_count, 1), (1, sample_count)):
        raise EmgStudioError(
            f"{name} must have a value for each of {sample_count:,} samples, not the shape {array.shape}."
        )
    return array.ravel()


def _as_array(name: str, value: object) -> np.ndarray:
    try:
        return np.asarray(value)
    except ValueError:
        raise EmgStudioError(f"{name} must be an array whose rows are equally long.") from None


def _plain_scalar(value: object) -> Any:
    """loadmat gives even a single number as a 1 x 1 array."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
