"""Runs the plex tool in a scratch folder, and leaves no node behind."""
import http.client
import json
import os
import shutil
import signal
import struct
import subprocess
import tempfile
import textwrap
import unittest
from pathlib import Path

from support.node import PATIENCE, hercplex, wait_for

DEMO = Path(os.environ["SOURCE_DIR"]) / "cluster/examples/demo"
DEMO_VOLUME = Path(hercplex()[0]).parent / "cluster/examples/demo/ledger.ckd"
JSON = {"Content-Type": "application/json"}
MOST_ENTRIES = 40000
SMALL = "ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\n"

# Reserves one disk, stops until it is restarted, and then reserves another.
GRABBER = """
        .long 0x00080000, start
        .org 0x48
        .long reserve
        .org 0x78
        .long 0x000a0000, 0x111
        .org 0x200
start:  mvc 4(4,%r0),again
        .insn s,0x9c000000,{first}
        lpsw wait
next:   .insn s,0x9c000000,{second}
        lpsw wait
again:  .long next
        .balign 8
wait:   .long 0x020a0000, 0
reserve: .long 0xb4001000, 0x20000018
"""


def ledger_in(image):
    """Total, count of system 1, count of system 2 and postings: record 1 of track 1 of a plain 3330."""
    return struct.unpack_from(">4I", Path(image).read_bytes(), 512 + 13312 + 29)


def sum_to(count):
    return count * (count + 1) // 2


def ledger_plex(entries=MOST_ENTRIES, pause=0, store="", sys1="", sys2="", journal_server="store",
                more_nodes="", more=""):
    return f"""
nodes:
  store: {{{store}}}
  sys1: {{config: system.cnf, ipl: 0100, parm: 1 {entries} {pause}, ready: SYSTEM 1 READY, {sys1}}}
  sys2: {{config: system.cnf, ipl: 0100, parm: 2 {entries} {pause}, ready: SYSTEM 2 READY, {sys2}}}
  {more_nodes}
volumes:
  LEDGER: {{type: 3330, file: ledger.ckd, server: store, device: 0100, nodes: [sys1, sys2]}}
  JOURNL: {{type: 3330, file: journal.ckd, create: 1, server: {journal_server}, device: 0101, nodes: [sys1, sys2]}}
links:
  - {{type: ctct, between: ["sys1:0E20", "sys2:0E20"], size: 64}}
{more}
"""


def fetch(port, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    try:
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        text = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", path, text, JSON | headers)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


class PlexTest(unittest.TestCase):
    folder_name = "plex"
    prefix = ()

    def setUp(self):
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        self.folder = self.scratch / self.folder_name
        self.folder.mkdir()
        self.environment = dict(os.environ)
        self.addCleanup(self.end_nodes)

    def end_nodes(self):
        for path in self.scratch.rglob("state.json"):
            state = json.loads(path.read_text())
            if not state["ended"] and is_alive(state["keeper"]):
                os.kill(state["keeper"], signal.SIGKILL)
                if state["pid"] and is_alive(state["pid"]):
                    os.kill(state["pid"], signal.SIGKILL)
                    wait_for(lambda: not is_alive(state["pid"]), "a node to end")

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(textwrap.dedent(text).lstrip("\n"))

    def declare(self, text):
        self.write("plex.yaml", text)

    def copy_demo(self):
        shutil.copyfile(DEMO_VOLUME, self.folder / "ledger.ckd")
        shutil.copyfile(DEMO / "system.cnf", self.folder / "system.cnf")

    def spawn(self, *arguments, **options):
        process = subprocess.Popen([*self.prefix, *hercplex(*arguments)], cwd=self.folder, env=self.environment,
                                   text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def plex(self, *arguments, status=0, input=""):
        """What the command prints. It must end with `status`."""
        result = subprocess.run([*self.prefix, *hercplex(*arguments)], cwd=self.folder, env=self.environment, text=True,
                                input=input, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=2 * PATIENCE)
        self.assertEqual(result.returncode, status, f"{arguments}:\n{result.stdout}")
        return result.stdout

    def up(self, *arguments, status=0):
        return self.plex("up", "-d", "--timeout", int(PATIENCE), *arguments, status=status)

    def wait(self, pattern, *nodes):
        return self.plex("wait", "--timeout", int(PATIENCE), pattern, *nodes)

    def status(self):
        return json.loads(self.plex("status", "--json"))

    def nodes(self):
        return {node["name"]: node for node in self.status()["nodes"]}

    def await_status(self, condition, what):
        return wait_for(lambda: condition(status := self.status()) and status,
                        lambda: f"{what}:\n{self.plex('status')}\n{self.plex('logs', '--tail', 20)}")

    def await_node(self, name, **fields):
        self.await_status(lambda status: any(node["name"] == name and fields.items() <= node.items()
                                             for node in status["nodes"]), f"{name} to have {fields}")

    def assert_exact_total(self, entries):
        reports = self.wait("/TOTAL|FAILED/", "sys1", "sys2")
        self.assertEqual(reports.count(f"TOTAL {2 * sum_to(entries):010}"), 2, reports)

    def assert_exact_ledger(self, entries, *images):
        for image in images or (self.folder / "ledger.ckd", self.folder / "journal.ckd"):
            self.assertEqual(ledger_in(image), (2 * sum_to(entries), entries, entries, 2 * entries))
