"""An empty QGIS profile with the ZIP installed, and QGIS's programs started in it."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from build_zip import build
from checkout import ROOT


def install(home: Path, theme: str = "default") -> Path:
    """Make the profile 'default' under `home`, and return the plugin's folder."""
    profile = home / "profiles" / "default"
    plugins = profile / "python" / "plugins"
    shutil.rmtree(plugins / "riverkrige", ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(build(Path(folder))) as archive:
        archive.extractall(plugins)
    (profile / "QGIS").mkdir(exist_ok=True)
    # The start page's news and version check would go online.
    settings = (
        f"[PythonPlugins]\nriverkrige=true\nprocessing=true\n[UI]\nUITheme={theme}\n[qgis]\ncheckVersion=false\n"
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[app]\nplugin_installer\\checkOnStart=false\n"
        "news-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
    )
    for major in (3, 4):
        (profile / "QGIS" / f"QGIS{major}.ini").write_text(settings)
    return plugins / "riverkrige"


def environment(home: Path) -> dict[str, str]:
    """For a process that must find the plugin in the profile, and nowhere else."""
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "RIVERKRIGE_", "QGIS_"))
    }
    return {**inherited, "PATH": "/usr/bin:/bin", "QGIS_CUSTOM_CONFIG_PATH": str(home), "QT_QPA_PLATFORM": "offscreen"}


def process_command(algorithm: str, **parameters: object) -> list[str]:
    """The arguments of qgis_process."""
    program = shutil.which("qgis_process.bin") or "qgis_process"
    return [program, "run", algorithm, "--", *(f"{name}={value}" for name, value in parameters.items())]


def tour_desktop(home: Path, pictures: Path, dialogs: bool = False) -> subprocess.CompletedProcess[str]:
    """Start the real QGIS on a virtual screen of 1366 by 768, and let desktop_tour.py click through it."""
    pictures.mkdir(parents=True, exist_ok=True)
    settings = {
        **environment(home),
        "QT_QPA_PLATFORM": "xcb",
        "TOUR_PICTURES": str(pictures),
        "TOUR_DIALOGS": "1" * dialogs,
    }
    qgis = [shutil.which("qgis.bin") or "qgis", "--nologo", "--noversioncheck", "--profiles-path", str(home)]
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1366x768x24",
        "timeout",
        "400",
        *qgis,
        "--code",
        str(ROOT / "scripts" / "desktop_tour.py"),
    ]
    return subprocess.run(command, env=settings, cwd=home, capture_output=True, text=True, check=False)


if __name__ == "__main__":
    install(Path(sys.argv[1]))
