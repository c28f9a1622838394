"""`airfill` with a trap in its commits to the store. `tests.support.kafka_crash.arm` sets it, with the same steps."""

import os
import sys
import threading
from pathlib import Path

from connectors.store import log
from pipeline.cli.app import main
from tests.support.kafka_crash import spring


def _install(trap):
    append, commit, local = log._append, log.StoreCommitter._commit, threading.local()

    def reach(step):
        if local.step == step:
            print(f"trapped at step: {step}", file=sys.stderr, flush=True)
            if step == "commit requested":  # it races the writing
                threading.Timer(0.0002, os.kill, (os.getpid(), local.signal)).start()
            else:
                os.kill(os.getpid(), local.signal)

    def before_statement(text):
        if text == "COMMIT":
            reach("offsets sent")
            reach("commit requested")

    def trapped_append(sql, messages):
        sql.execute("PRAGMA cache_size = 1")  # so that uncommitted pages reach the file
        sql.set_trace_callback(before_statement)
        reach("begun")
        append(sql, messages[: len(messages) // 2])
        reach("half sent")
        append(sql, messages[len(messages) // 2 :])
        reach("sent")

    def trapped_commit(committer, messages, offsets):
        local.signal, local.step = spring(trap, messages)
        commit(committer, messages, offsets)
        reach("committed")

    log._append, log.StoreCommitter._commit = trapped_append, trapped_commit


if __name__ == "__main__":
    _install(Path(sys.argv[-1]).with_suffix(".trap"))
    main()
