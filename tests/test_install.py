"""The distribution works outside the checkout, from a wheel and from a git URL."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), "--quiet", "--no-deps"], check=True)


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.long
def test_demo_and_fill_run_from_an_installed_copy(source, tmp_path):
    site = tmp_path / "site"
    if source == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        pip("install", *tmp_path.glob("*.whl"), "--target", site)
    elif (ROOT / ".git").exists():
        pip("install", f"git+{ROOT.as_uri()}", "--target", site)
    else:
        pytest.skip("this copy of the project is not a git checkout")

    def airfill(*arguments):
        # -S leaves out the .pth file that points at the checkout; the dependencies are still found.
        path = os.pathsep.join([str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")])
        command = [sys.executable, "-S", site / "bin" / "airfill", *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    assert "simulated" in airfill("demo", "--days", "5", "--report", "report.html").lower()
    airfill("demo", "--days", "3", "--save", "city")
    airfill("fill", "city/readings.csv", "--stations", "city/stations.csv", "--out", "filled.csv")
    assert (site / "airfill" / "py.typed").exists()
    assert ",filled," in (tmp_path / "filled.csv").read_text()
