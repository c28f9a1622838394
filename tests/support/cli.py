"""The command as a user runs it."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.processes import start

AIRFILL = [sys.executable, "-m", "pipeline"]


def airfill(*arguments, cwd=None, input=None, timeout=300):
    command = [*AIRFILL, *map(str, arguments)]
    if input is not None:
        return subprocess.run(command, cwd=cwd, input=input, timeout=timeout, capture_output=True, text=True)
    with tempfile.TemporaryDirectory() as folder:
        stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
        process = start("pipeline", arguments, stdout, stderr, cwd)
        try:
            status = process.wait(timeout)
        finally:
            process.kill()
        return subprocess.CompletedProcess(command, status, stdout.read_text(), stderr.read_text())
