"""lossy-proxy.py LISTEN SERVER EVERY [KEY]: passes lines between Unix sockets, but in place of
every so many replies to a publish, or lines with that key, it hangs up on the client, and keeps the
server's side open. Prints a line when it listens, and one for each reply that it loses."""
import itertools
import socket
import sys
import threading

key = f'"{sys.argv[4] if len(sys.argv) > 4 else "stored"}"'.encode()
replies = itertools.count(1)
abandoned: list[socket.socket] = []


def upstream(client: socket.socket, server: socket.socket) -> None:
    while data := client.recv(1 << 16):
        server.sendall(data)


def downstream(client: socket.socket, server: socket.socket) -> None:
    for line in server.makefile("rb"):
        if key in line and (next(replies) - 1) % int(sys.argv[3]) == 0:
            print("lost a reply", flush=True)
            abandoned.append(server)
            break
        client.sendall(line)
    client.shutdown(socket.SHUT_RDWR)


def main() -> None:
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(sys.argv[1])
    listener.listen()
    print("listening", flush=True)
    while True:
        client, server = listener.accept()[0], socket.socket(socket.AF_UNIX)
        server.connect(sys.argv[2])
        for direction in upstream, downstream:
            threading.Thread(target=direction, args=(client, server), daemon=True).start()


main()
