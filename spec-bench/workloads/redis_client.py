"""Sends each line of standard input to the Redis at a Unix socket, and then shuts it down.

A line that starts with `other` goes over a second connection, and its reply is not waited for. A
line with `#` is sent once for each of many numbers, which take that sign's place.
"""

import socket
import sys
import time

NUMBERS = range(300)
MARK = b"end-of-replies"


def connect(path: str) -> socket.socket:
    deadline = time.monotonic() + 60
    connection = socket.socket(socket.AF_UNIX)
    while connection.connect_ex(path):
        if time.monotonic() > deadline:
            sys.exit(f"nothing listens at {path}")
        time.sleep(0.1)
    return connection


def is_loading(connection: socket.socket) -> bool:
    connection.sendall(b"DBSIZE\n")
    return connection.recv(1 << 16).startswith(b"-LOADING")


def exchange(connection: socket.socket, commands: bytes) -> None:
    connection.sendall(commands + b"ECHO " + MARK + b"\n")
    replies = b""
    while MARK not in replies:
        part = connection.recv(1 << 16)
        if not part:
            sys.exit(f"the server went away at {commands[:80]!r}")
        replies += part


def main(path: str) -> None:
    first = connect(path)
    while is_loading(first):
        time.sleep(0.1)
    other = connect(path)
    for line in sys.stdin.buffer:
        if line.startswith(b"other "):
            other.sendall(line.removeprefix(b"other "))
        elif b"#" in line:
            exchange(first, b"".join(line.replace(b"#", b"%d" % number) for number in NUMBERS))
        else:
            exchange(first, line)
    first.sendall(b"SHUTDOWN\n")
    first.recv(1)


if __name__ == "__main__":
    main(sys.argv[1])
