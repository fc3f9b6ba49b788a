"""Sends requests to the lighttpd at a Unix socket, and fails on a status that is not expected."""

import base64
import socket
import sys
import time
from http.client import HTTPConnection
from typing import NamedTuple


class Request(NamedTuple):
    status: int
    method: str
    target: str
    headers: dict[str, str] | None = None
    body: bytes | None = None


def credentials(password: bytes) -> dict[str, str]:
    return {"Authorization": f"Basic {base64.b64encode(b'tester:' + password).decode()}"}


# Large enough that the server spools it to a file.
LARGE = b"0123456789abcdef" * 8192
REQUESTS = [
    Request(200, "GET", "/"),
    Request(200, "GET", "/files/NEWS"),
    Request(200, "HEAD", "/files/../files/%52EADME?a=b"),
    Request(206, "GET", "/files/NEWS", {"Range": "bytes=0-99,5000-5099"}),
    Request(304, "GET", "/files/NEWS", {"If-None-Match": "*"}),
    Request(301, "GET", "/files"),
    Request(200, "GET", "/files/"),
    Request(200, "GET", "/other/COPYING", {"X-Forwarded-For": "192.0.2.1"}),
    Request(404, "GET", "/missing"),
    Request(403, "GET", "/hidden.inc"),
    Request(401, "GET", "/private/note.txt"),
    Request(401, "GET", "/private/note.txt", credentials(b"wrong")),
    Request(200, "GET", "/private/note.txt", credentials(b"password")),
    Request(200, "GET", "/page.shtml"),
    Request(200, "POST", "/echo.sh/more?a=b", body=LARGE),
    Request(200, "GET", "/files/README", {"Host": "proxied"}),
    Request(200, "POST", "/echo.sh", {"Host": "proxied"}, b"a=b"),
    Request(201, "MKCOL", "/dav/folder/"),
    Request(201, "PUT", "/dav/folder/a", body=LARGE),
    Request(201, "COPY", "/dav/folder/a", {"Destination": "/dav/folder/b"}),
    Request(201, "MOVE", "/dav/folder/b", {"Destination": "/dav/c"}),
    Request(207, "PROPFIND", "/dav/", {"Depth": "1"}),
    Request(204, "DELETE", "/dav/folder/"),
    Request(200, "OPTIONS", "*"),
    Request(200, "GET", "/status"),
    Request(200, "GET", "/config"),
    Request(400, "GET", "/", {"Content-Length": "many"}),
]


class UnixConnection(HTTPConnection):
    def __init__(self, path: str) -> None:
        super().__init__("direct")
        self._path = path

    def connect(self) -> None:
        deadline = time.monotonic() + 60
        self.sock = socket.socket(socket.AF_UNIX)
        while self.sock.connect_ex(self._path):
            if time.monotonic() > deadline:
                sys.exit(f"nothing listens at {self._path}")
            time.sleep(0.1)
        self.sock.settimeout(60)


def main(path: str) -> None:
    connection = UnixConnection(path)
    for status, method, target, headers, body in REQUESTS:
        connection.request(method, target, body, headers or {})
        response = connection.getresponse()
        response.read()
        print(response.status, method, target)
        if response.status != status:
            sys.exit(f"{method} {target}: expected {status}, got {response.status}")
    connection.close()


if __name__ == "__main__":
    main(sys.argv[1])
