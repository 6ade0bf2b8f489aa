"""Free ports, child processes and patience."""

import os
import signal
import socket
import subprocess
import time
from contextlib import suppress

PATIENCE = 180  # seconds; only a failing test waits this long


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, patience=PATIENCE):
    """The condition's first true value."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {patience} s in vain for {what}.")
        time.sleep(0.1)
    return value


class Process:
    """A child in a session of its own, so that it can be ended with its own children and nothing else."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("ab") as output:
            self.child = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for(self, condition, what):
        def holds():
            if self.child.poll() is not None:
                raise ChildProcessError(f"{self.child.args} ended before {what}:\n{self.output}")
            return condition()

        return wait_for(holds, what)

    def stop(self, number=signal.SIGTERM):
        self.child.send_signal(number)
        return self.child.wait(PATIENCE)

    def kill(self):
        if self.child.returncode is None:  # once it has been waited for, its id may be another's
            with suppress(ProcessLookupError):
                os.killpg(self.child.pid, signal.SIGKILL)
            self.child.wait()
