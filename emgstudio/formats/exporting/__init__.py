"""Writing sessions for other programs. `pipeline` is the one entry, and each format has a writer."""

from emgstudio.formats.exporting.pipeline import EXPORT_FORMATS, export, plan_export
from emgstudio.formats.exporting.plans import ExportPlan

__all__ = ["EXPORT_FORMATS", "ExportPlan", "export", "plan_export"]
