"""Stands before a NATS server, and greets the first client with a nonce of the caller's choice.

Usage: nats-nonce.py HOST PORT SERVER_PORT NONCE. It creates the file "listening" once it listens.
"""

import contextlib
import re
import select
import socket
import sys

host, port, server_port, nonce = sys.argv[1:]
listener = socket.create_server((host, int(port)))
open("listening", "w").close()


def relay(client, server):
    while True:
        for source in select.select([client, server], [], [])[0]:
            data = source.recv(65536)
            if not data:
                return
            (server if source is client else client).sendall(data)


while True:
    with listener.accept()[0] as client, socket.create_connection((host, server_port)) as server:
        if nonce:
            greeting = server.makefile().readline()
            greeting = re.sub(r'"nonce":"[^"]*"', f'"nonce":"{nonce}"', greeting)
            client.sendall(f"{greeting.rstrip()}\r\n".encode())
            nonce = None
        with contextlib.suppress(ConnectionError):
            relay(client, server)
