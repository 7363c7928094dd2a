"""`morrey view`. VTK kills its process where there is no OpenGL, so it gets one of its own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from morrey.app.errors import InputError, RunError
from morrey.app.progress import note
from morrey.app.report import page, tables
from morrey.app.report.display import Selection
from morrey.app.store import atomic, records


def view(folder: Path, number: int | None, picture: Path | None) -> Path | None:
    """Open a window, if there is a screen and no picture is asked for. Else write a picture."""
    everything = Selection.of_all(folder, records.read_summary(folder))
    cases = everything.cases
    if number is None:
        number = next((row.number for row in page.best_fields(everything)), 1)
    if not 1 <= number <= len(cases):
        raise InputError(f"--case: expected a number from 1 to {len(cases)}")
    case = cases[number - 1]
    if not case["field"] or not (folder / case["field"]).is_file():
        instead = folder / "report.html"
        raise InputError(f"{folder}: case {number} has no field to view: open {instead} instead")
    if picture and picture.suffix.lower() != ".png":
        raise InputError("--picture: expected a name that ends in .png")
    title = f"case {number}: gap {tables.number(case['gap'])}, {case['verdict']}"
    scene = [
        sys.executable,
        "-m",
        "morrey.app.report.scene",
        str(folder / case["field"]),
        title,
        repr(case["f_xi"]),
    ]
    screen = (
        sys.platform == "darwin" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
    if screen and picture is None:
        if subprocess.run(scene, stderr=subprocess.DEVNULL).returncode == 0:
            return None
        note("pyvista could not open a window, so here is a picture")
    picture = picture or folder / "figures" / f"view-{number}.png"
    with tempfile.TemporaryDirectory() as scratch:
        shot = Path(scratch, "view.png")
        if subprocess.run([*scene, str(shot)], capture_output=True).returncode or not shot.exists():
            raise RunError(
                "pyvista cannot render here: it needs EGL or OSMesa (on Debian: libegl1 libgl1 "
                "libopengl0). The results are whole, and report.html shows the best fields"
            )
        with atomic.writing(picture) as file:
            file.write(shot.read_bytes())
    return picture
