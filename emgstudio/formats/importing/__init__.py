"""Making sessions of files that other programs wrote.

`pipeline` is the one entry. It takes files through these stages, none of which calls a later one:

1. `finding`: the files in the folders that were named.
2. `grouping`: which files make which session.
3. `reading`: each file as a `FileTable`, by its reader or by the description of the program that wrote it.
4. `companions` and `name_labels`: labels and sensors from further files, and labels from the files' names.
5. `assembly`: each table as a recording, and the recordings joined.
6. `plausibility`: warnings of whatever looks misread.
7. `saving`, or `previews` to show the result and save nothing.
"""

from emgstudio.formats.importing.pipeline import import_files, preview, read_from_memory, read_session
from emgstudio.formats.importing.previews import ImportPreview
from emgstudio.formats.importing.reading import IMPORT_FORMATS

__all__ = ["IMPORT_FORMATS", "ImportPreview", "import_files", "preview", "read_from_memory", "read_session"]
