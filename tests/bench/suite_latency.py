"""From a publisher to a subscriber that is waiting, each through its C API."""
import peers
from harness import Bench, Run, agree, output

EVENTS = 3000


def run(bench: Bench) -> None:
    slowest: dict[str, list[Run]] = {"tev": [], "redis": [], "mosquitto": []}

    def median(name: str, address: object) -> Run:
        times = sorted(map(int, output([f"./latency-{name}", str(address), str(EVENTS)]).split()))
        agree("the number of events", sent=EVENTS, received=len(times))
        slowest[name].append(Run(times[EVENTS * 99 // 100] / 1e9))
        return Run(times[EVENTS // 2] / 1e9)

    def through_redis() -> Run:
        with peers.redis(bench) as port:
            return median("redis", port)

    def through_mosquitto() -> Run:
        with peers.mosquitto(bench) as port:
            return median("mosquitto", port)

    medians = bench.race(tev=lambda: median("tev", bench.fresh("latency")), redis=through_redis,
                         mosquitto=through_mosquitto)
    for work, runs in (("latency, median", medians), ("latency, 99th percentile", slowest)):
        bench.faster(work, runs["tev"], "Redis", runs["redis"], 1)
        bench.faster(work, runs["tev"], "mosquitto", runs["mosquitto"], 1)
