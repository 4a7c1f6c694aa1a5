"""A bare client of tev-protocol(7), for tests that must say exactly what is on the wire."""
import json
import socket


class Client:
    def __init__(self, address: str = "unix:socket", **hello: object) -> None:
        """Logs in with those members, unless `version` is None."""
        if address.startswith("unix:"):
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.connect(address.removeprefix("unix:"))
        else:
            self.socket = socket.create_connection(("127.0.0.1", int(address.rsplit(":", 1)[1])))
        self.socket.settimeout(60)
        self.lines = self.socket.makefile("rb")
        if hello.setdefault("version", 1) is not None:
            self.welcome = self.call("hello", **hello)

    def send(self, op: str, **members: object) -> None:
        self.socket.sendall(json.dumps({"op": op, **members}).encode() + b"\n")

    def receive(self) -> dict:
        """The next line, or {} at the end."""
        return json.loads(self.lines.readline() or "{}")

    def call(self, op: str, **members: object) -> dict:
        self.send(op, **members)
        return self.receive()

    def close(self) -> None:
        self.lines.close()
        self.socket.close()
