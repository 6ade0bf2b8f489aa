"""A private Redis server that keeps nothing on disk, so that a restart empties it."""

import shutil
import tempfile
from pathlib import Path

import redis

from tests.servers.machine import Process, free_port


class Redis:
    def __enter__(self):
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="index-portal-redis-"))
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)
        self.start()
        return self

    def __exit__(self, *_):
        self.client.close()
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", "", "--appendonly", "no"]
        self.process = Process(command, self.folder / "log", cwd=self.folder)
        self.process.wait_for(self._answers, "Redis to answer")

    def stop(self):
        self.process.kill()

    def _answers(self):
        try:
            return self.client.ping()
        except redis.ConnectionError:
            return False
