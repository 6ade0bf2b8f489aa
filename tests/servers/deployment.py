"""The portal's processes, started by the command lines of the systemd units, with no folder in common."""

import json
import os
import secrets
import shlex
import sys
import urllib.error
import urllib.request
from pathlib import Path
from string import Template

from celery import Celery

from tests.servers.machine import Process, free_port

CHECKOUT = Path(__file__).parents[2]
PROGRAMS = Path(sys.executable).parent


def unit(name):
    """A unit's command line, and the variables that it sets."""
    text = (CHECKOUT / f"deploy/systemd/index-portal-{name}.service").read_text().replace("\\\n", " ")
    keys = dict(line.split("=", 1) for line in text.splitlines() if "=" in line)
    return shlex.split(keys["ExecStart"]), dict(each.split("=", 1) for each in keys.get("Environment", "").split())


class Deployment:
    def __init__(self, folder, **settings):
        self.folder, self.port, self.processes = folder, free_port(), []
        # Nothing else is inherited, so no setting of this machine can lead to a real server.
        self.environment = {name: os.environ[name] for name in os.environ if name.startswith(("PATH", "OPENBLAS"))}
        self.environment |= {"HOME": str(folder), "PYTHONPATH": str(CHECKOUT), "SECRET_KEY": secrets.token_urlsafe(50)}
        self.environment |= {"BIND": f"127.0.0.1:{self.port}", "WORKER_PROCESSES": "1", "WEB_CONCURRENCY": "1"}
        self.environment |= {"LOG_FORMAT": "json", "TICK_SECONDS": "1", **settings}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()

    def start(self, name, **settings):
        words, defaults = unit(name)
        environment = defaults | self.environment | settings
        program, *arguments = (Template(word).substitute(environment) for word in words)
        return self.run(Path(program).name, *arguments, **environment)

    def run(self, program, *arguments, **settings):
        home = self.folder / f"process-{len(self.processes)}"
        home.mkdir()
        environment = self.environment | {"PORTAL_HOME": str(home)} | settings
        self.processes.append(Process([PROGRAMS / program, *arguments], home / "log", env=environment, cwd=home))
        return self.processes[-1]

    def command(self, *arguments, **settings):
        """Runs `index-portal` to a good end, and gives its output."""
        process = self.run("index-portal", *arguments, **settings)
        assert process.child.wait() == 0, process.output
        return process.output

    def send(self, task, *arguments):
        with Celery(broker=self.environment["REDIS_URL"], set_as_current=False, fixups=[]) as app:
            app.send_task(task, arguments, ignore_result=True)

    def readiness(self):
        """The answer of /readyz with its status; empty while the web server is not listening."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            answer = direct.open(f"http://127.0.0.1:{self.port}/readyz", timeout=60)
        except urllib.error.HTTPError as error:
            answer = error
        except OSError:
            return {}
        with answer:
            return json.load(answer) | {"status": answer.status}
