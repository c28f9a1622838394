"""`python -m MODULE` as a real process. The suite starts hundreds, so there they fork with the libraries loaded."""

import atexit
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys

_forks = None


def fork_from_now_on():
    global _forks
    _forks = multiprocessing.get_context("forkserver")
    _forks.set_forkserver_preload([__name__, "tests.support.preload"])


def start(module, arguments, stdout, stderr, cwd=None, env=None):
    """Its output is appended to these paths. `env` adds to the environment."""
    arguments, env = list(map(str, arguments)), os.environ | (env or {})
    if _forks:
        return _Fork(module, arguments, stdout, stderr, cwd or os.getcwd(), env)
    with open(stdout, "a") as out, open(stderr, "a") as err:
        return subprocess.Popen([sys.executable, "-m", module, *arguments], stdout=out, stderr=err, cwd=cwd, env=env)


class _Fork:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, module, arguments, *surroundings):
        self.args = [module, *arguments]
        self._process = _forks.Process(target=_run, args=(self.args, *surroundings))
        self._process.start()

    @property
    def returncode(self):
        return self._process.exitcode

    @property
    def pid(self):
        return self._process.pid

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self._process.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(command, stdout, stderr, cwd, env):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for number, path in enumerate((stdout, stderr), 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), number)
    sys.argv = command
    try:
        runpy.run_module(command[0], run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # which multiprocessing would skip
