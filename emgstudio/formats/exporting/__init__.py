"""Writing sessions for other programs. `pipeline` is the one entry, and each format has a writer."""

from emgstudio.formats.exporting.pipeline import EXPORT_FORMATS, export

__all__ = ["EXPORT_FORMATS", "export"]
