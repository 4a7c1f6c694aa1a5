"""Looking into events: tev stream beside jq and Miller, the live table, and completion."""
import json
from pathlib import Path

from harness import Bench, Words, agree, output, timed

MILLER = ["mlr", "--ijsonl", "--ojsonl"]


def records(words: Words, events: Path) -> list[dict]:
    return [json.loads(line) for line in output(words, events).splitlines()]


def race(bench: Bench, work: str, ours: Words, jq: Words, miller: Words) -> None:
    events = bench.replayed()
    runs = bench.race(min(bench.rounds, 2), tev=lambda: timed(ours, events),
                      jq=lambda: timed(jq, events), miller=lambda: timed(miller, events))
    bench.faster(work, runs["tev"], "jq", runs["jq"], 10)
    bench.faster(work, runs["tev"], "Miller", runs["miller"], 3)
    bench.memory(work, runs["tev"])


def sample(bench: Bench) -> Path:
    """The first events, on which the slow contenders' answers are checked."""
    path = bench.scratch / "stream-sample.jsonl"
    if not path.exists():
        path.write_bytes(output(["head", "-n", "20000", bench.replayed()]))
    return path


def filtering(bench: Bench) -> None:
    ours: Words = ["tev", "stream", "filter", "(&(status=error)(amount>=500))"]
    jq: Words = ["jq", "-c", 'select(.data.status == "error" and .data.amount >= 500)']
    miller: Words = [*MILLER, "filter", '$data["status"] == "error" && $data["amount"] >= 500']
    agree("the events that match", **{
        name: tuple(event["offset"] for event in records(words, sample(bench)))
        for name, words in (("tev", ours), ("jq", jq), ("miller", miller))})
    race(bench, "`stream filter`", ours, jq, miller)


def reducing(bench: Bench) -> None:
    ours: Words = ["tev", "stream", "reduce", "--by", "status", "--agg", "sum:amount", "-o", "data"]
    jq: Words = ["jq", "-nc", """
        reduce inputs.data as $d ({}; .[$d.status] |= [.[0] + 1, .[1] + $d.amount])
        | to_entries[] | {status: .key, count: .value[0], amount_sum: .value[1]}"""]
    miller: Words = [*MILLER, "put", "-q", """
        @count[$data["status"]] += 1; @amount_sum[$data["status"]] += $data["amount"];
        end { emit (@count, @amount_sum), "status" }"""]
    agree("the totals", **{
        name: tuple((row["status"], row["count"], round(row["amount_sum"], 2))
                    for row in records(words, sample(bench)))
        for name, words in (("tev", ours), ("jq", jq), ("miller", miller))})
    race(bench, "`stream reduce --by`", ours, jq, miller)


def observing(bench: Bench) -> None:
    bus = bench.full_bus()
    stats: Words = ["tev", "monitor", "-b", bus, "--stats", "--history-only"]
    histogram: Words = ["tev", "replay", "-b", bus, "--histogram", "-o", "json"]
    agree("the number of events", asked=bench.events,
          stats=json.loads(output(stats).splitlines()[-1])["total"],
          histogram=sum(json.loads(row)["count"] for row in output(histogram).splitlines()))
    runs = bench.race(
        stats=lambda: timed(stats), histogram=lambda: timed(histogram),
        tab=lambda: timed(["tev", "complete", "--", "tev", "replay", "-b", bus, "app/"], repeat=10))
    bench.report("`monitor --stats`", "events/s",
                 [bench.events / run.seconds for run in runs["stats"]], 1e6)
    bench.report("`replay --histogram`", "events/s",
                 [bench.events / run.seconds for run in runs["histogram"]])
    bench.report("completing a topic on a full bus", "ms",
                 [1000 * run.seconds for run in runs["tab"]], at_most=100)


def run(bench: Bench) -> None:
    filtering(bench)
    reducing(bench)
    observing(bench)
