import subprocess
import sys
import sysconfig
import zipfile

from hatchling.builders.wheel import WheelBuilder
from places import ROOT


def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = set(archive.namelist())
    pages = (path for path in (ROOT / "commands/web").rglob("*") if path.is_file() and path.suffix != ".pyc")
    assert {path.relative_to(ROOT).as_posix() for path in pages} <= packed
    # -S leaves out the editable install, so the libraries' folder is named by hand.
    folders = [str(tmp_path / "site"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    program = f"import sys; sys.path[:0] = {folders!r}; import cli; cli.main()"
    done = subprocess.run([sys.executable, "-IS", "-c", program, "demo"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "first published" in done.stdout
