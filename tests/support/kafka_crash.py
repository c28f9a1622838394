"""`airfill` with a trap in its commits: `python -m tests.support.kafka_crash run --config FILE`.

`arm` sets the trap, and the process then kills or freezes itself at that step of its next commit of frames.
"""

import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from connectors.kafka import transaction
from pipeline.cli.app import main

STEPS = ("begun", "half sent", "sent", "offsets sent", "commit requested", "committed")


def arm(worker, step, number=signal.SIGKILL):
    trap = Path(worker.process.args[-1]).with_suffix(".trap")
    trap.with_suffix(".draft").write_text(f"{int(number)} {step}")
    trap.with_suffix(".draft").rename(trap)


def disarm(worker):
    """True if the trap was still set."""
    try:
        Path(worker.process.args[-1]).with_suffix(".trap").unlink()
    except FileNotFoundError:
        return False
    return True


def spring(trap, messages):
    """The signal and the step for this commit. Both are None unless it holds frames and the trap is set."""
    if any(message.topic.endswith(".frames") for message in messages):
        with suppress(FileNotFoundError):
            number, step = trap.read_text().split(" ", 1)
            trap.unlink()
            return int(number), step
    return None, None


def _install(trap):
    deliver, send_offsets, local = transaction.deliver, transaction.Committer._send_offsets, threading.local()

    def reach(step):
        if local.step == step:
            print(f"trapped at step: {step}", file=sys.stderr, flush=True)
            os.kill(os.getpid(), local.signal)

    def trapped_deliver(producer, messages):
        local.signal, local.step = spring(trap, messages)
        reach("begun")
        if local.step == "half sent":
            deliver(producer, messages[: len(messages) // 2])
            reach("half sent")
            messages = messages[len(messages) // 2 :]
        deliver(producer, messages)
        reach("sent")

    def trapped_send_offsets(committer, offsets):
        send_offsets(committer, offsets)
        reach("offsets sent")

    def trapped_end(committer):
        if local.step != "commit requested":
            end(committer)
            reach("committed")
            return
        print(f"trapped at step: {local.step}", file=sys.stderr, flush=True)
        # The request needs a moment to leave, and then races the signal.
        threading.Timer(0.002, os.kill, (os.getpid(), local.signal)).start()
        end(committer)

    end = transaction.Committer._end
    transaction.deliver = trapped_deliver
    transaction.Committer._send_offsets, transaction.Committer._end = trapped_send_offsets, trapped_end


if __name__ == "__main__":
    _install(Path(sys.argv[-1]).with_suffix(".trap"))
    main()
