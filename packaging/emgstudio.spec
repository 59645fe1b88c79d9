# pyinstaller packaging/emgstudio.spec  ->  dist/emgstudio/
import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_dynamic_libs, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
ICON = ROOT / "resources" / "icon.png"

analysis = Analysis(
    [ROOT / "emgstudio" / "__main__.py"],
    pathex=[ROOT],
    binaries=collect_dynamic_libs("pylsl", search_patterns=["*.dll", "*.dylib", "*.so*"]),
    datas=[
        (ROOT / "resources", "emgstudio/resources"),
        (ROOT / "protocols", "emgstudio/protocols"),
        (ROOT / "docs", "emgstudio/docs"),
        *copy_metadata("emgstudio", recursive=True),  # Reports and diagnostics name the libraries' versions.
    ],
    # Commands, pages, formats and these libraries' parts are imported by name.
    hiddenimports=[
        *collect_submodules("emgstudio"),
        *collect_submodules("serial.urlhandler"),
        *collect_submodules("skops.io", filter=lambda name: "tests" not in name),
        "matplotlib.backends.backend_svg",
        "matplotlib.backends.backend_agg",
    ],
    excludes=["tkinter", "pytest", "mypy", "skimage", "distributed", "dask"],
)
archive = PYZ(analysis.pure)
icon = None if sys.platform == "linux" else str(ICON)
programs = [EXE(archive, analysis.scripts, name="emgstudio", exclude_binaries=True, icon=icon)]
if sys.platform == "win32":  # A program there has a console or has none, so the window gets one of its own.
    programs.append(EXE(archive, analysis.scripts, name="emgstudio-app", exclude_binaries=True, icon=icon, console=False))
COLLECT(*programs, analysis.binaries, analysis.datas, name="emgstudio")

folder = Path(DISTPATH) / "emgstudio"
shutil.copy(ROOT / "LICENSE", folder)
if sys.platform == "linux":
    shutil.copy(ICON, folder / "emgstudio.png")
    shutil.copy(ROOT / "packaging" / "emgstudio.desktop", folder)
