"""transcript.py FILE: plays a transcript to the server on ./socket.

"NAME> LINE" sends a line on the connection of that name, and "NAME< LINE" expects the next. An
answer may have more members than the transcript, as the protocol allows, but the same first key. A
string "?" stands for any value, and "$NAME" for one that must be the same wherever it occurs."""
import json
import re
import sys

from protocol import Client

bound: dict[str, object] = {}


def matches(expected: object, actual: object) -> bool:
    if isinstance(expected, str) and expected.startswith("$"):
        return bound.setdefault(expected, actual) == actual
    if isinstance(expected, dict) and isinstance(actual, dict):
        return all(key in actual and matches(value, actual[key]) for key, value in expected.items())
    if isinstance(expected, list) and isinstance(actual, list):
        return len(expected) == len(actual) and all(map(matches, expected, actual))
    return expected == "?" or (type(expected) is type(actual) and expected == actual)


def main() -> None:
    clients: dict[str, Client] = {}
    with open(sys.argv[1], encoding="utf-8") as file:
        steps = [(number, re.fullmatch(r"(\w+)([<>]) (.*)\n", line))
                 for number, line in enumerate(file, 1) if line[0] not in "#\n"]
    for number, step in steps:
        assert step, f"line {number} is no step"
        name, direction, text = step.groups()
        if name not in clients:
            clients[name] = Client(version=None)
        if direction == ">":
            text = re.sub(r'"(\$\w+)"', lambda found: json.dumps(bound[found[1]]), text)
            clients[name].socket.sendall(text.encode() + b"\n")
            continue
        expected, actual = json.loads(text), clients[name].receive()
        if list(expected)[:1] != list(actual)[:1] or not matches(expected, actual):
            sys.exit(f"{sys.argv[1]}:{number}: expected {text}\nbut got {json.dumps(actual)}")
    print(len(steps), "steps")


main()
