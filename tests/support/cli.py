"""The command as a user runs it."""

import subprocess
import sys

AIRFILL = [sys.executable, "-m", "pipeline"]


def airfill(*arguments, cwd=None, input=None, env=None, timeout=300):
    command = [*AIRFILL, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, input=input, env=env, timeout=timeout, capture_output=True, text=True)
