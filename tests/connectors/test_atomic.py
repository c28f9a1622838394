import os
import signal
import subprocess
import time

import pytest

from connectors.atomic import atomic_path
from operators.basics.errors import InputError
from tests.support.cli import AIRFILL


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_success_keeps_the_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "out.csv", tmp_path / "link.csv"
    target.touch(0o600)
    link.symlink_to(target)
    with atomic_path(link) as draft:
        draft.write_text("new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="folder exists"), atomic_path(tmp_path / "absent" / "out.csv"):
        pass


def test_a_read_only_file_is_not_replaced(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"), atomic_path(path) as draft:
        draft.write_text("new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_terminated_command_leaves_no_draft(tmp_path):
    call = [*AIRFILL, "fill", "-", "--out", "out.csv", "--save-model", "model"]
    with subprocess.Popen(call, cwd=tmp_path, stdin=subprocess.PIPE, env=os.environ | {"TMPDIR": str(tmp_path)}) as run:
        while run.poll() is None and not list(tmp_path.glob("*/stdin")):
            time.sleep(0.05)
        assert list(tmp_path.glob(".*.model"))
        run.terminate()
        assert run.wait(60) == 128 + signal.SIGTERM
    assert list(tmp_path.iterdir()) == []
