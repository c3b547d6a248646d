"""Loopback servers that alerts can be sent to."""

import email
import email.policy
import json
import socket
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Webhook(ThreadingHTTPServer):
    """`answer` gives the status for a payload; `taken` holds those that got 200.

    `visits` holds the path of each GET.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.taken, self.hits, self.visits = [], 0, []
        self.answer = lambda payload: 200
        self.url = f"json://127.0.0.1:{self.server_port}/hook"

    @property
    def titles(self):
        return [payload["title"] for payload in self.taken]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        payload = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.hits += 1
        status = self.server.answer(payload)
        if status == 200:
            self.server.taken.append(payload)
        # As careless servers do, it repeats the path, secrets and all.
        reply = b"ok" if status == 200 else self.path.encode()
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Content-Length", str(len(reply)))
            self.end_headers()
            self.wfile.write(reply)

    def do_GET(self):
        self.server.visits.append(self.path)
        status = self.server.answer(None)
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook():
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Mailbox:
    def __init__(self):
        self.port, self.mails = free_port(), []
        # Addresses that the server refuses, and the subjects that each other one got.
        self.refused, self.subjects = set(), defaultdict(list)
        self.url = f"mailto://127.0.0.1:{self.port}?from=bridge@example.org&to=owner@example.org"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        for address in envelope.rcpt_tos:
            self.subjects[address].append(self.mails[-1]["Subject"])
        return "250 OK"


@contextmanager
def mailbox():
    from aiosmtpd.controller import Controller

    box = Mailbox()
    controller = Controller(box, hostname="127.0.0.1", port=box.port, ready_timeout=60)
    controller.start()
    try:
        yield box
    finally:
        controller.stop()


def notify(url, min_severity="warning"):
    """A site file's table for a target."""
    return f'\n[[notify]]\nurl = "{url}"\nmin_severity = "{min_severity}"\n'
