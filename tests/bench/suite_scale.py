"""What must not grow with the bus: questions with a small answer, and memory."""
import itertools
import os
import time
from pathlib import Path

from harness import Bench, Words, agree, output, timed

MARKED = 1000


def build(bench: Bench, name: str, events: int) -> tuple[Path, int]:
    """A bus of about so many events. Midway, a second of their own holds the marked ones, of which
    ten are on a topic that occurs nowhere else. Gives that second too."""
    bus, marked, half = bench.fresh(name), bench.fresh("marked.jsonl"), bench.fresh("half.jsonl")
    size = min(events // 2, bench.events)
    with open(bench.workload(), "rb") as lines:
        first = list(itertools.islice(lines, size))
    half.write_bytes(b"".join(first))
    marked.write_bytes(b"".join(first[:MARKED - 10]) + b'{"topic":"rare/TOPIC"}\n' * 10)
    halves = ["--file", half] * (events // 2 // size)

    output(["tev", "publish", "-b", bus, *halves])
    os.sync()  # or the disk can hold the marked ones up past their second
    second = int(time.time()) + 1
    time.sleep(max(0, second - time.time()))
    output(["tev", "publish", "-b", bus, "--file", marked])
    time.sleep(max(0, second + 1 - time.time()))
    output(["tev", "publish", "-b", bus, *halves])
    return bus, second


def small_answers(bench: Bench) -> None:
    sizes = {"small": bench.events // 10, "large": bench.events * 10}
    buses = {name: build(bench, name, events) for name, events in sizes.items()}
    scale = f"at {sizes['large']:,} events"

    def ask(name: str, words: list[str]) -> Words:
        bus, second = buses[name]
        return ["tev", *(word.format(second, second + 1) for word in words), "-b", bus]

    for work, words in (("a rare topic", ["replay", "rare/TOPIC"]),
                        ("`--history 10`", ["replay", "--history", "10"]),
                        ("a one-second range", ["replay", "--since", "@{0}", "--until", "@{1}"]),
                        ("`status`", ["status"]), ("`topics`", ["topics", "app/*"])):
        agree(f"the size of the answer to {work}",
              **{name: output(ask(name, words)).count(b"\n") for name in buses})
        runs = bench.race(small=lambda: timed(ask("small", words), repeat=50),
                          large=lambda: timed(ask("large", words), repeat=50))
        bench.cost(f"{work}, {scale}", runs["large"], f"the same at {sizes['small']:,}",
                   runs["small"], 2)
        bench.memory(f"{work}, {scale}", runs["large"])
    bench.memory(f"replay, {scale}", [timed(ask("large", ["replay"]))])
    bench.memory(f"bulk publish, {scale}",
                 [timed(["tev", "publish", "-b", buses["large"][0], "--file", bench.workload()])])
    for name in buses:
        bench.fresh(name)


def distinct_topics(bench: Bench) -> None:
    bus, events = bench.fresh("distinct"), bench.fresh("distinct.jsonl")
    events.write_text("".join(f'{{"topic":"device/d{n}/SEEN","data":{{"n":{n}}}}}\n'
                              for n in range(bench.events)))
    work = f"with {bench.events:,} distinct topics"
    bench.memory(f"bulk publish, {work}", [timed(["tev", "publish", "-b", bus, "--file", events])])
    bench.memory(f"replay, {work}", [timed(["tev", "replay", "-b", bus, "device/+/SEEN"])])
    bench.fresh("distinct")


def run(bench: Bench) -> None:
    small_answers(bench)
    distinct_topics(bench)
