"""Drives a node from a test: ours, or Hercules, which takes the same flags.

    with Node(folder, "ARCHMODE S/370\\n000E 1403 print.txt\\n") as node:
        node.send("ipl 00c")            # through the script, a FIFO: works on both
        node.expect(r"wait state")      # matches the log from where the last match ended
        node.command("devlist")         # through the control socket: ours only
"""
import json
import os
import re
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

PATIENCE = float(os.environ.get("TEST_PATIENCE", 60))
HERCULES = ["hercules"]


def hercplex(*arguments):
    return [os.path.abspath(os.environ["HERCPLEX"]), *map(str, arguments)]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=PATIENCE):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {seconds} s for {what() if callable(what) else what}")
        time.sleep(0.005)
    return value


def await_port(port):
    """Waits for a listener without connecting to it."""
    listening = re.compile(rf":{port:04X} 0+:0000 0A")
    wait_for(lambda: any(listening.search(table.read_text()) for table in Path("/proc/net").glob("tcp*")),
             f"a listener on port {port}")


def assemble(source, binary, *options):
    """Assembles a file, or text, into a storage image that starts at address 0, and writes a .ins list beside it."""
    binary, text = Path(binary), source.read_text() if isinstance(source, Path) else source
    guests = Path(__file__).resolve().parent.parent / "guests"
    unlinked = binary.with_suffix(".o")
    subprocess.run(["s390x-linux-gnu-as", "-I", guests, *options, "-o", unlinked], input=text + "\n", text=True,
                   check=True)
    subprocess.run(["s390x-linux-gnu-ld", "-Ttext=0", "-e", "0", "--oformat=binary", "-o", binary, unlinked],
                   check=True)
    binary.with_suffix(".ins").write_text(f"{binary.name} 0x0\n")
    return binary.with_suffix(".ins")


class Control:
    """One connection to a control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.replies = self.socket.makefile("rb")

    def receive(self):
        return json.loads(self.replies.readline())

    def request(self, op, **fields):
        self.socket.sendall(json.dumps({"op": op, **fields}).encode() + b"\n")
        return self.receive()

    def close(self):
        self.replies.close()
        self.socket.close()


class Node:
    """Starts at once. Ours is ready, with its devices attached, when the constructor returns."""

    def __init__(self, folder, config, name="node", program=None, arguments=(), environment=None):
        self.folder, self.seen, self.control = Path(folder), 0, None
        self.log_path, self.socket_path = self.folder / f"{name}.log", self.folder / f"{name}.sock"
        if "CNSLPORT" not in config.upper():
            config = f"CNSLPORT 127.0.0.1:{free_port()}\n{config}"
        (self.folder / f"{name}.cnf").write_text(config)
        script = self.folder / f"{name}.rc"
        script.unlink(missing_ok=True)
        os.mkfifo(script)
        self.script = os.open(script, os.O_RDWR)
        command = program or hercplex("node", "--control", self.socket_path.name)
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen([*command, "-d", "-f", f"{name}.cnf", *arguments], cwd=folder,
                                            stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                                            env=os.environ | {"HERCULES_RC": script.name} | (environment or {}))
        if not program:
            try:
                self.expect("HPX8000I")
                self.seen, self.control = 0, Control(self.socket_path)
            except BaseException:
                self.close()
                raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        """Kills the node if it still runs."""
        self.process.kill()
        self.process.wait()
        if self.control:
            self.control.close()
        if self.script is not None:
            os.close(self.script)
        self.control = self.script = None

    def log(self):
        return self.log_path.read_text(errors="replace")

    def send(self, commands):
        os.write(self.script, commands.encode() + b"\n")

    def expect(self, pattern, seconds=PATIENCE):
        wanted = re.compile(pattern)

        def search():
            ended = self.process.poll() is not None
            match = wanted.search(self.log(), self.seen)
            assert match or not ended, f"the node ended without /{pattern}/:\n{self.log()[-4000:]}"
            return match

        match = wait_for(search, lambda: f"/{pattern}/ in:\n{self.log()[-4000:]}", seconds)
        self.seen = match.end()
        return match

    def command(self, text, ok=True):
        """The command's answer. It must succeed, or with ok=False fail."""
        reply = self.control.request("command", text=text)
        assert reply["ok"] == ok, f"{text}: {reply}"
        return "\n".join(reply["lines"])

    def status(self):
        return self.control.request("status")

    def storage(self, address, length):
        """Absolute storage."""
        self.command(f"savecore storage.bin {address:x} {address + length - 1:x}")
        saved = self.folder / "storage.bin"
        content = saved.read_bytes()
        saved.unlink()
        return content

    def quit(self):
        self.send("quit")
        return self.process.wait(PATIENCE)


class NodeTest(unittest.TestCase):
    """A test with a scratch folder, whose nodes end with it."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(self, config, **options):
        return self.enterContext(Node(self.folder, config, **options))
