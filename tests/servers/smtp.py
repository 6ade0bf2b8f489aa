"""A private mail server that keeps what it is sent. Until it is started, its port refuses connections."""

import email
import email.policy
import threading
import time
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer


class _Conversation(StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(lambda: self.rfile.readline() or b".\r\n", b".\r\n"))
                self.server.received.append(email.message_from_bytes(text, policy=email.policy.default))
            self.wfile.write(b"221 bye\r\n" if verb == b"QUIT" else b"250 ok\r\n")


class Dawdling(StreamRequestHandler):
    """Never finishes its greeting, and is never silent for long enough to meet a socket's timeout."""

    def handle(self):
        self.server.received.append("a call")
        with suppress(OSError):
            while True:
                self.wfile.write(b"220-one moment\r\n")
                time.sleep(0.5)


class Smtp(ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, conversation=_Conversation):
        super().__init__(("127.0.0.1", 0), conversation, bind_and_activate=False)
        self.server_bind()
        self.url, self.received = f"smtp://127.0.0.1:{self.server_address[1]}", []
        self._thread = threading.Thread(target=self.serve_forever, daemon=True)

    def start(self):
        self.server_activate()
        self._thread.start()

    def __exit__(self, *_):
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()
