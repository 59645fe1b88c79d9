"""What an importer keeps about the files that a session came from."""

from msgspec import Struct, field


class MatVariable(Struct, frozen=True):
    name: str
    shape: tuple[int, ...]
    mat_class: str = field(name="class")  # MATLAB's, or "packed" for one that is kept as the bytes of a MAT file.


class NinaproOriginal(Struct, frozen=True):
    """With `Recording.extras`, what it takes to write a NinaPro file back unchanged."""

    name: str
    variables: tuple[MatVariable, ...]
    self_describing: bool  # It can be read again without its name or any option.
    rows: tuple[int, int] = (0, 0)  # Its part of the session.
    prefix: str = ""  # Of its arrays in `Recording.extras`.
    movements: tuple[str, ...] = ()  # Their ids, in the file's numbering.
    labels: str = ""  # A digest of the labels as imported, which shows whether they were edited since.


class Provenance(Struct, frozen=True):
    files: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # Whatever had to be assumed or left out.
    ninapro: tuple[NinaproOriginal, ...] = ()
