"""An SFTP server on the loopback address. It is AsyncSSH's, so that paramiko is tried against another's code."""

import asyncio
import threading

import asyncssh

from tests.servers.machine import free_port


class Sftp:
    """`steps` lists each file that was opened or renamed, and `passwords` each password that it was sent."""

    new_key = staticmethod(asyncssh.generate_private_key)

    def __init__(self, root, username, password):
        self.root, self.port, self.username, self.password = root, free_port(), username, password
        self.host_keys = [self.new_key(kind) for kind in ("ssh-ed25519", "ecdsa-sha2-nistp256")]
        self.client_keys, self.steps, self.passwords = [], [], []
        self.renames_over_files, self.is_full = True, False
        self._loop, self._listener = asyncio.new_event_loop(), None
        self._thread = threading.Thread(target=self._loop.run_forever)
        (root / "in").mkdir(parents=True)

    def __enter__(self):
        self._thread.start()
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @property
    def host_key(self):
        return self.host_keys[-1].export_public_key().decode()

    def files(self):
        return {path.name: path.read_bytes() for path in (self.root / "in").iterdir()}

    def start(self):
        async def listen():
            return await asyncssh.listen(
                "127.0.0.1",
                self.port,
                server_host_keys=self.host_keys,
                server_factory=lambda: _Door(self),
                sftp_factory=lambda channel: _Folder(self, channel),
                gss_host=None,
                config=None,
            )

        self._listener = asyncio.run_coroutine_threadsafe(listen(), self._loop).result()
        return self

    def stop(self):
        async def close():
            self._listener.close()
            await self._listener.wait_closed()
            await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})  # the sessions that are ending

        asyncio.run_coroutine_threadsafe(close(), self._loop).result(30)


class _Door(asyncssh.SSHServer):
    def __init__(self, server):
        self.server = server

    def password_auth_supported(self):
        return True

    public_key_auth_supported = password_auth_supported

    def validate_password(self, username, password):
        self.server.passwords.append(password)
        return (username, password) == (self.server.username, self.server.password)

    def validate_public_key(self, username, key):
        return username == self.server.username and key in [
            each.convert_to_public() for each in self.server.client_keys
        ]


class _Folder(asyncssh.SFTPServer):
    def __init__(self, server, channel):
        super().__init__(channel, chroot=bytes(server.root))
        self.server = server

    def open(self, path, pflags, attrs):
        self.server.steps.append(("open", path.decode()))
        return super().open(path, pflags, attrs)

    def close(self, file_obj):
        if self.server.is_full:
            file_obj.truncate(10)
        super().close(file_obj)

    def stat(self, path):
        if self.server.is_full:
            raise asyncssh.SFTPFailure(f"No room for the user with the password {self.server.password}")
        return super().stat(path)

    def posix_rename(self, oldpath, newpath):
        if not self.server.renames_over_files:
            raise asyncssh.SFTPOpUnsupported("Unsupported")
        self.server.steps.append(("rename", newpath.decode()))
        super().posix_rename(oldpath, newpath)
