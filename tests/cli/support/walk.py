"""walk.py PAGE: types the page's console blocks into a shell for each account, as another user
each, and fails where one prints anything else than the page says. Only names that would be this
machine's are changed: accounts, absolute paths, the host and the port."""
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

UIDS = {"tev": 60001, "ci": 60002, "ops": 60003, "web": 60004}
DONE = "-- done --\n"


def own_directory(name: str, account: str) -> Path:
    path = Path(name).absolute()
    path.mkdir()
    path.chmod(0o755)
    os.chown(path, UIDS[account], UIDS[account])
    return path


def localise(page: str) -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    for old, new in {"/var/lib/tev-serve": own_directory("state", "tev"),
                     "/run/tev": own_directory("run", "tev"), "bus.example.org": "localhost",
                     "0.0.0.0": "127.0.0.1", "7447": port,
                     **{f"user:{name}": f"user:{uid}" for name, uid in UIDS.items()}}.items():
        page = page.replace(old, str(new))
    return page


def start_shell(account: str) -> subprocess.Popen:
    return subprocess.Popen(["as_uid", str(UIDS[account]), "env", "-u", "TEV_BUS", "bash"],
                            cwd=own_directory(account, account), stdin=subprocess.PIPE,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            start_new_session=True)


def hand_over(names: list[str]) -> None:
    for name in names:
        os.chown(shutil.copy(Path("tev", name), "web"), UIDS["web"], UIDS["web"])


def type_in(shell: subprocess.Popen, command: str) -> str:
    assert shell.stdin and shell.stdout
    print(f"{command}\necho {DONE}", end="", file=shell.stdin, flush=True)
    return "".join(iter(lambda: shell.stdout.readline() or DONE, DONE))


def walk(page: str, shells: dict[str, subprocess.Popen]) -> None:
    for prose, block in re.findall(r"(.*?)```console\n(.*?)```", page, re.S):
        if copied := re.search(r"Copy (.*) to the other host", prose):
            hand_over(re.findall(r"`(.*?)`", copied[1]))
        for account, command, expected in re.findall(
                r"^(\w+)\$ ((?:.*\\\n)*.*)\n((?:(?!\w+\$ ).*\n)*)", block, re.M):
            printed = type_in(shells[account], command)
            print(f"{account}$ {command}\n{printed}", end="")
            if printed != expected:
                sys.exit(f"the page says:\n{expected}")


def main() -> None:
    shells = {account: start_shell(account) for account in UIDS}
    try:
        walk(localise(Path(sys.argv[1]).read_text()), shells)
    finally:
        for shell in shells.values():
            os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()


main()
