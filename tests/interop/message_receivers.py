"""Receivers for the bridge's messages, all on loopback: a real ntfy, a real Mailpit, and a scripted HTTP server.

Each has a method `target`, which gives its entry for `notify`. Times are Unix times in seconds.
"""

import email
import email.policy
import http.client
import json
import tempfile
import threading
import time
import urllib.request
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from email.message import EmailMessage
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, NamedTuple

from harness import TOOLS, WAIT_LIMIT, Process, free_port, is_listening, wait_for

PROGRAMS = TOOLS / "notify/bin"
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(request: str | urllib.request.Request) -> bytes:
    with OPENER.open(request, timeout=WAIT_LIMIT) as response:
        return bytes(response.read())


def time_of(event: Mapping[str, Any]) -> float:
    return datetime.fromisoformat(event["time"]).timestamp()


class Ntfy(Process):
    """Serves HTTPS, and refuses everyone without `TOKEN`. `messages` has what a subscriber got, each with `arrived`."""

    TOKEN = "tk_onlyfortests00000000000000000"
    # ntfy gives tokens only to a user. This is what `ntfy user hash` makes of "only-for-tests".
    PASSWORD_HASH = "$2a$10$5xIjuY1FeLzOdPA8RHpd.O0U5TwFDrlfTeA.xrWdL/RZC2K0QI60a"

    def __init__(self, folder: Path, certificates: Path, certificate: str = "server") -> None:
        folder = Path(tempfile.mkdtemp(dir=folder))
        self.port, self.ca_file, plain_port = free_port(), certificates / "ca.crt", free_port()
        settings = {
            "base-url": f"https://127.0.0.1:{self.port}",
            "listen-https": f"127.0.0.1:{self.port}",
            "listen-http": f"127.0.0.1:{plain_port}",
            "cert-file": f"{certificates}/{certificate}.crt",
            "key-file": f"{certificates}/{certificate}.key",
            "auth-file": f"{folder}/users.db",
            "auth-default-access": "deny-all",
            "auth-users": [f"ups:{self.PASSWORD_HASH}:user"],
            "auth-access": ["ups:ups:read-write"],
            "auth-tokens": [f"ups:{self.TOKEN}"],
            # With this, a long text becomes an attachment, as it does on ntfy.sh.
            "attachment-cache-dir": f"{folder}/attachments",
        }
        (config := folder / "server.yml").write_text(json.dumps(settings))
        super().__init__(PROGRAMS / "ntfy", "serve", "--config", config)
        wait_for(lambda: is_listening(self.port) and is_listening(plain_port), lambda: f"ntfy:\n{self.log}")

        self.messages: list[dict[str, Any]] = []
        login = {"Authorization": f"Bearer {self.TOKEN}"}
        # `since` covers the moment between ntfy's answer and the start of the subscription.
        stream = OPENER.open(urllib.request.Request(f"http://127.0.0.1:{plain_port}/ups/json?since=all", headers=login))
        threading.Thread(target=self._subscribe, args=[stream], daemon=True).start()

    def _subscribe(self, stream: http.client.HTTPResponse) -> None:
        with stream, suppress(OSError, http.client.HTTPException):
            for line in stream:
                if (message := json.loads(line))["event"] == "message":
                    self.messages.append(message | {"arrived": time.time()})

    def target(self, **keys: object) -> dict[str, object]:
        """A key that is `None` is left out."""
        usual = {"url": f"https://127.0.0.1:{self.port}/ups", "token": self.TOKEN, "ca_file": str(self.ca_file)}
        return {key: value for key, value in {"type": "ntfy", **usual, **keys}.items() if value is not None}

    def wait(self, words: str) -> dict[str, Any]:
        """Wait for a message with `words` in its title."""
        return wait_for(
            lambda: next((message for message in self.messages if words in message["title"]), None),
            lambda: f"{words!r} in ntfy, only {self.messages}",
        )


class Mail(NamedTuple):
    # Python's own decoding of what was sent.
    parsed: EmailMessage
    # Mailpit's decoding.
    subject: str
    username: str
    arrived: float


class Mailpit(Process):
    """Requires a login. `tls` is "starttls", "smtps", or `None` for a server that takes a password in the clear."""

    USERNAME, PASSWORD = "ups@example.org", "p@ss/w#rd"

    def __init__(
        self, folder: Path, certificates: Path, *flags: str, tls: str | None = "starttls", certificate: str = "server"
    ) -> None:
        port, api_port = free_port(), free_port()
        self.url = f"{'smtps' if tls == 'smtps' else 'smtp'}://127.0.0.1:{port}"
        self.api, self.ca_file = f"http://127.0.0.1:{api_port}/api/v1", certificates / "ca.crt"
        security = ["--smtp-auth-allow-insecure"]
        if tls:
            security = [
                "--smtp-require-tls" if tls == "smtps" else "--smtp-require-starttls",
                f"--smtp-tls-cert={certificates}/{certificate}.crt",
                f"--smtp-tls-key={certificates}/{certificate}.key",
            ]
        super().__init__(
            PROGRAMS / "mailpit",
            f"--smtp=127.0.0.1:{port}",
            f"--listen=127.0.0.1:{api_port}",
            f"--database={folder}/mailpit-{port}.db",
            # Without these two, it would ask GitHub and a name server.
            "--disable-version-check",
            "--smtp-disable-rdns",
            "--smtp-strict-rfc-headers",
            "--enable-chaos",
            *security,
            *flags,
            env={"MP_SMTP_AUTH": f"{self.USERNAME}:{self.PASSWORD}"},
        )
        wait_for(lambda: is_listening(port) and is_listening(api_port), lambda: f"Mailpit:\n{self.log}")

    def target(self, **keys: object) -> dict[str, object]:
        """A key that is `None` is left out."""
        login = {"username": self.USERNAME, "password": self.PASSWORD}
        usual = {"url": self.url, "to": ["it@example.org"], "ca_file": str(self.ca_file), **login}
        return {key: value for key, value in {"type": "mail", **usual, **keys}.items() if value is not None}

    def mails(self) -> list[Mail]:
        """The oldest comes first."""
        mails = []
        for entry in reversed(json.loads(fetch(f"{self.api}/messages"))["messages"]):
            parsed = email.message_from_bytes(fetch(f"{self.api}/message/{entry['ID']}/raw"), policy=email.policy.SMTP)
            arrived = datetime.fromisoformat(entry["Created"]).timestamp()
            mails.append(Mail(parsed, entry["Subject"], entry["Username"], arrived))
        return mails

    def wait(self, words: str) -> Mail:
        """Wait for a mail with `words` in its subject."""
        return wait_for(
            lambda: next((mail for mail in self.mails() if words in mail.subject), None),
            lambda: f"{words!r} in Mailpit, only {[mail.subject for mail in self.mails()]}",
        )

    def refuse_recipients(self, code: int | None) -> None:
        """Answer every `RCPT TO` with `code` from now on, or accept them again."""
        triggers = {"Recipient": {"ErrorCode": code, "Probability": 100}} if code else {}
        fetch(urllib.request.Request(f"{self.api}/chaos", json.dumps(triggers).encode(), method="PUT"))


class Answer(NamedTuple):
    status: int
    headers: Mapping[str, str] = {}


class Request(NamedTuple):
    method: str
    path: str
    headers: dict[str, str]
    body: str
    arrived: float
    answer: Answer | None


class HttpReceiver:
    """Remembers each request, and gives it `answer`. With `None`, it never answers. Its pages repeat the path."""

    OK = Answer(200)

    def __init__(self, answer: Answer | None = OK) -> None:
        self.answer = answer
        self.requests: list[Request] = []
        self._stopped = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                receiver._handle(self)

            do_GET = do_POST

            def log_message(self, *_arguments: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", free_port()), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def _handle(self, client: BaseHTTPRequestHandler) -> None:
        body, answer = client.rfile.read(int(client.headers.get("Content-Length", 0))).decode(), self.answer
        headers = {name.lower(): value for name, value in client.headers.items()}
        self.requests.append(Request(client.command, client.path, headers, body, time.time(), answer))
        if answer is None:
            self._stopped.wait()
            return
        page = f"This is the page for {client.path}".encode()
        # The bridge closes the connection once it has the head.
        with suppress(ConnectionError):
            client.send_response(answer.status, f"About {client.path}")
            for name, value in {"Content-Length": str(len(page)), **answer.headers}.items():
                client.send_header(name, value)
            client.end_headers()
            client.wfile.write(page)

    def target(self, kind: str, path: str = "/ups", **keys: object) -> dict[str, object]:
        return {"type": kind, "url": self.url + path, **keys}

    def events(self) -> list[dict[str, Any]]:
        """What it has accepted as a webhook, each with `arrived`."""
        accepted = [request for request in self.requests if request.answer == self.OK]
        return [json.loads(request.body) | {"arrived": request.arrived} for request in accepted]

    def wait(self, event_type: str, **fields: object) -> dict[str, Any]:
        """Wait until it has accepted an event with these fields."""
        wanted = {"event_type": event_type, **fields}
        return wait_for(
            lambda: next((event for event in self.events() if wanted.items() <= event.items()), None),
            lambda: f"{wanted} at the webhook, only {self.events()}",
        )

    def wait_requests(self, count: int) -> None:
        wait_for(lambda: len(self.requests) >= count, lambda: f"{count} requests, only {self.requests}")

    def stop(self) -> None:
        self._stopped.set()
        self._server.shutdown()
        self._server.server_close()
