"""The peers, each as durable as tev's default: what is confirmed survives the death of a process,
and is not synced. Mosquitto has no such mode: it keeps messages in memory alone."""
import contextlib
import json
from pathlib import Path
from typing import Iterator

from harness import Bench, Words, background, free_port


@contextlib.contextmanager
def redis(bench: Bench) -> Iterator[int]:
    """An empty server with an append-only file. Gives its port."""
    port, directory = free_port(), bench.fresh("redis")
    directory.mkdir()
    with background(["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--dir", directory,
                     "--save", "", "--appendonly", "yes", "--appendfsync", "no",
                     "--auto-aof-rewrite-percentage", "0"], port):
        yield port


def redis_cli(port: int, *words: str) -> Words:
    return ["redis-cli", "-h", "127.0.0.1", "-p", str(port), *words]


def topics_and_data(workload: Path) -> Iterator[tuple[bytes, bytes]]:
    with open(workload, "rb") as lines:
        for line in lines:
            head, data = line.split(b',"data":', 1)
            yield json.loads(head + b"}")["topic"].encode(), data[:-2]


def redis_commands(bench: Bench, workload: Path) -> Path:
    """An XADD to the stream "events" for each event, encoded for `redis-cli --pipe`."""
    path = bench.scratch / f"{workload.stem}.resp"
    if not path.exists():
        with open(path, "wb") as file:
            for topic, data in topics_and_data(workload):
                file.write(b"*5\r\n" + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in
                                                (b"XADD", b"events", b"*", topic, data)))
    return path


@contextlib.contextmanager
def mosquitto(bench: Bench) -> Iterator[int]:
    """A broker that queues without limit, and does not wait to fill packets. Gives its port."""
    port, settings = free_port(), bench.fresh("mosquitto.conf")
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
                        "max_queued_messages 0\nmax_inflight_messages 0\nlog_dest none\n")
    with background(["mosquitto", "-c", settings], port):
        yield port


def sqlite(database: Path, *statements: str) -> Words:
    return ["sqlite3", database, "PRAGMA synchronous=OFF", *statements]
