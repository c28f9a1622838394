"""The fault run on the store: one worker with two shards, fed by another process."""

import random
import resource
import signal
import time

from tests.support import kafka_crash
from tests.support.kafka_faults import SLOT_SECONDS, FaultRun
from tests.support.store import StoreSite

FAULTS = (
    "kill",
    *(f"kill at {step}" for step in kafka_crash.STEPS),
    "freeze",
    "freeze in commit",
    "leave",
    "second worker",
    *(["no room"] if hasattr(resource, "prlimit") else []),
)


class StoreFaultRun(FaultRun):
    def _new_site(self, folder, **options):
        return StoreSite(folder, **options)

    def _feed(self):
        chance = random.Random(self._seed)
        while not self._done.wait(SLOT_SECONDS) and self._fed < len(self.site.times) - 11:
            self.site.send(self._slot_messages(chance))
            self._fed += 1

    def _inject(self, fault):
        if fault == "second worker":
            second = self.site.worker()
            assert second.wait() == 2 and "another worker is running" in second.log, second.log
        elif fault == "no room":
            self._deny_room(self._owner())
        else:
            super()._inject(fault)

    def _deny_room(self, worker):
        """The system refuses the worker's writes past this size, in the middle of a commit."""
        before, complaints = resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE), worker.log.count("be full")
        resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (len(worker.log) + 20_000, before[1]))
        worker.wait_for_log("be full", complaints + 1)
        resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, before)

    def _freeze(self, in_commit):
        worker = self._trap(self.random.choice(kafka_crash.STEPS[:4]), signal.SIGSTOP) if in_commit else self._owner()
        worker.signal(signal.SIGSTOP)
        time.sleep(4 * SLOT_SECONDS)
        worker.signal(signal.SIGCONT)

    def _start_workers(self):
        if not self.workers:
            self.workers.append(self.site.worker(module="tests.support.store_crash"))

    def _aborted_frames(self, committed):
        return {}


def shuffled_faults(count, seed):
    chance, faults = random.Random(seed), []
    while len(faults) < count:
        faults += chance.sample(FAULTS, len(FAULTS))
    return faults[:count]
