"""Writing sessions for other programs. `pipeline` is the one entry, and each format has a writer."""

from emgstudio.formats.exporting.files import ExportPlan
from emgstudio.formats.exporting.pipeline import EXPORT_FORMATS, export, plan_export

__all__ = ["EXPORT_FORMATS", "ExportPlan", "export", "plan_export"]
