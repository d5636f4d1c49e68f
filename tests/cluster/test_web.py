"""The web console, of a node and of a plex: its guards, its routes, and its page in Chromium."""
import base64
import json
import re
import socket
import struct
import subprocess
import tempfile
import unittest
from pathlib import Path

from cluster.browser import Browser
from cluster.plex import GRABBER, SMALL, PlexTest, fetch, ledger_plex
from support.node import PATIENCE, Node, assemble, await_port, free_port, wait_for

MARKUP = "<img src=x onerror=alert(1)>"


def ebcdic(text):
    return text.encode("cp037")


def at(row, column):
    return struct.pack(">H", row * 80 + column)


# Every order, after a write control character that frees the keyboard.
SCREEN = b"".join([
    b"\xc3\x1d\xe8", ebcdic("<b>Title</b> ¬¢|!"),
    b"\x11", at(2, 0), b"\x29\x02\xc0\x60\x42\xf2", ebcdic("Name"), b"\x28\x41\xf4", ebcdic(":"), b"\x28\x00\x00",
    b"\x1d\x40\x13", b"\x11", at(2, 12), b"\x1d\xf0", ebcdic("Secret"), b"\x1d\x4c", b"\x11", at(2, 30), b"\x1d\x60",
    b"\x11", at(3, 70), b"\x1d\x40", ebcdic("wraps to the next row"), b"\x1d\x60\x3c", at(5, 0), ebcdic("-"),
    b"\x1d\x40", ebcdic("erased, kept"), b"\x1d\x60\x11", at(5, 1), b"\x12", at(5, 8),
    b"\x11", at(6, 0), b"\x1d\x40", ebcdic("long text"), b"\x1d\x60\x11", at(5, 20), b"\x05", ebcdic("tab"), b"\x05",
    b"\x11", at(6, 0), b"\x2c\x01\xc0\xc1",
])

# Prints a line. Then shows the screen to each terminal that connects, and on an attention key reads the modified
# fields to 1000 and the whole buffer to 2000, and frees the keyboard.
GUEST = f"""
        .long 0x00080000, start
        .org 0x78
        .long 0x00080000, event
        .org 0x200
start:  la %r1,print
        la %r2,0x00e
run:    st %r1,0x48
        .insn s,0x9c000000,0(%r2)
        lpsw wait
event:  la %r2,0x0c0
        la %r1,show
        cli 0x44,0x04
        be run
        la %r1,read
        tm 0x44,0x80
        bo run
        lpsw wait
        .balign 8
wait:   .long 0x020a0000, 0
print:  .long 0x09000000 + line, 0x20000000 + {len(MARKUP)}
show:   .long 0x05000000 + screen, 0x20000000 + {len(SCREEN)}
read:   .long 0x06001000, 0x60001000, 0x02002000, 0x60001000, 0x01000000 + free, 0x20000001
free:   .byte 0xc2
line:   .byte {",".join(map(str, ebcdic(MARKUP)))}
screen: .byte {",".join(map(str, SCREEN))}
"""
DEVICES = SMALL + "000E 1403 print.txt\n00C0 3270\n0180 3420 *\n"

# The same keys for the page and for s3270.
KEYS = [*"Adamss", *"pw", "Tab", "Delete", "Insert", *"W", "Insert", "ArrowRight", "End", "Home", *"E", "F3"]
S3270_KEYS = {"Tab": "Tab", "Delete": "Delete", "Insert": "ToggleInsert", "ArrowRight": "Right", "End": "EraseEOF",
              "Home": "Home", "F3": "PF(3)"}


class Guards(PlexTest):
    def test_only_its_own_pages_may_ask(self):
        port, command = free_port(), {"text": "msgnoh * OBEYED"}
        node = self.enterContext(Node(self.folder, DEVICES + f"HTTPROOT /nowhere\nHTTPPORT {port}\n"))
        self.assertRegex(Path("/proc/net/tcp").read_text(), f"0100007F:{port:04X} 0+:0000 0A")
        path = "/api/nodes/node/command"
        for expected, arguments, headers in [
            (403, (path, command), {"Host": f"other.invalid:{port}"}),
            (403, (path, command), {"Host": "127.0.0.1.invalid"}),
            (403, (path, command), {"Origin": "http://other.invalid"}),
            (403, (path, command), {"Origin": "http://127.0.0.1:1"}),
            (403, (path, command), {"Origin": "null"}),
            (403, ("/api/status",), {"Sec_Fetch_Site": "cross-site"}),
            (415, (path, command), {"Content_Type": "text/plain"}),
            (405, (path,), {}),
            (400, (path, "[" * 100000), {}),
            (400, (path, {"text": 1}), {}),
            (400, (path, {"text": "msgnoh * OBEYED\nquit"}), {}),
            (400, ("/api/logs?cursor=x",), {}),
            (400, ("/a%00b",), {}),
            (400, ("/a" * 50,), {}),
            (404, ("/../node.cnf",), {}),
            (404, ("/api/nodes/other",), {}),
            (404, ("/api/nodes/node/devices/0180/output",), {}),
            (404, ("/api/nodes/node/devices/000E/mount", {"file": "node.cnf"}), {}),
            (502, ("/api/terminals/0/read", {}), {}),
        ]:
            with self.subTest(arguments=str(arguments)[:60], headers=headers):
                self.assertEqual(fetch(port, *arguments, **headers)[0], expected)
        self.assertNotIn("OBEYED", node.log())
        code, answer = fetch(port, path, command, Host=f"localhost:{port}", Origin=f"http://localhost:{port}")
        self.assertEqual((code, json.loads(answer)), (200, {"ok": True, "lines": ["OBEYED"]}))

        self.assertEqual(fetch(port, path, {"text": "http stop"})[0], 200)
        self.assertRaises(ConnectionError, fetch, port, "/")
        node.command(f"http port 0.0.0.0:{port}")
        self.assertIn("set credentials", node.command("http start", ok=False))
        node.command(f"http port 127.0.0.1:{port} auth ops secret")
        node.command("http start")
        for credentials, expected in (None, 401), (b"ops:secre", 401), (b"ops:secret", 200):
            headers = {"Authorization": "Basic " + base64.b64encode(credentials).decode()} if credentials else {}
            self.assertEqual(fetch(port, "/metrics", **headers)[0], expected)
        self.assertEqual(fetch(port, "/", Host="other.invalid", **headers)[0], 403)
        self.assertEqual(node.quit(), 0)

    def test_silent_connections_do_not_pile_up(self):
        port = free_port()
        node = self.enterContext(Node(self.folder, SMALL + f"HTTPPORT {port}\n"))
        callers = [self.enterContext(socket.create_connection(("127.0.0.1", port), PATIENCE)) for _ in range(400)]
        self.assertEqual(callers[0].recv(1), b"")
        self.assertEqual(fetch(port, "/")[0], 200)
        wait_for(lambda: len(list(Path(f"/proc/{node.process.pid}/fd").iterdir())) < 300, "descriptors to close")

    def test_the_dashboard_leaves_loopback_only_with_credentials(self):
        self.declare("nodes: {a: {}}")
        self.assertIn("set credentials", self.plex("dashboard", "--listen", f"0.0.0.0:{free_port()}", status=1))
        self.write("login", "ops\n")
        self.assertIn("login:1: there is no password", self.plex("dashboard", "--credentials", "login", status=1))


class Page(PlexTest):
    @classmethod
    def setUpClass(cls):
        cls.browser = Browser(cls.enterClassContext(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        cls.addClassCleanup(cls.browser.close)

    def tearDown(self):
        self.browser.call("Page.navigate", url="about:blank")
        self.assertEqual(self.browser.exceptions, [])

    def test_a_plex(self):
        self.copy_demo()
        self.declare(ledger_plex(pause=10))
        self.up()
        port, page = free_port(), self.browser
        dashboard = self.spawn("dashboard", "--listen", port)
        await_port(port)
        page.open(f"http://127.0.0.1:{port}/")
        page.expect("#health", "healthy")
        page.expect("#log", "SYSTEM 2 READY")
        page.expect(".wire.link.up", "sys1:0E20 up")
        line = "#io-graph .series-1", ".getAttribute('points')"
        wait_for(lambda: len(set(re.findall(r",([\d.]+)", page.on(*line)))) > 1, "the graph to move")

        page.enter("#command", f"msgnoh * {MARKUP}")
        page.expect("#log", f"sys1  | {MARKUP}")
        self.assertIsNone(page.text("img"))
        self.plex("link", "cut", "sys2")
        page.expect(".wire.link.cut", "cut")
        page.click("[data-view=cpus]")
        page.expect("#cpus-view", "R600000001R700009C40")
        page.on("[data-name=sys2]", ".dispatchEvent(new Event('pointerdown'))")
        page.expect("#cpus-view", "R600000002R700009C40")

        assemble(GRABBER.format(first=0x100, second=0x101), self.folder / "grab.bin")
        self.declare(ledger_plex(pause=10, more_nodes="""'<i>"new"': {ipl: grab.ins}""")
                     .replace(", nodes: [sys1, sys2]", ""))
        self.up()
        page.expect(".wire.reserved", '<i>"new", LEDGER: reserved')
        page.expect(".wire.waiting", "sys1, LEDGER: waiting")
        metrics = fetch(port, "/metrics")[1]
        for line in metrics.splitlines():
            self.assertRegex(line, r'^(# (HELP|TYPE) \w+ .+|hercplex_\w+(\{\w+="([^"\\]|\\.)*"\})? [-+.e\d]+)$')
        for sample in r'node_ready{node="<i>\"new\""} 1', 'link_up{link="sys1:0E20"} 0', "deadlocks 0":
            self.assertIn(f"\nhercplex_{sample}\n", metrics)
        dashboard.terminate()
        self.assertEqual(dashboard.wait(PATIENCE), 0)
        page.expect("#health", "disconnected")

    def through_s3270(self, node):
        """The screen before and after the keys, and what the guest then read."""
        keys = [S3270_KEYS.get(key, f"Key({key})") for key in KEYS]
        script = [f"Connect({node.status()['cnslport']})", "Wait(30,InputField)", "Ascii", *keys, "Ascii"]
        output = subprocess.run(["s3270", "-utf8", "-model", "3279-2", "-codepage", "037"], text=True, check=True,
                                input="\n".join(script) + "\n", capture_output=True, timeout=PATIENCE).stdout
        rows = re.findall(r"(?m)^data: (.*)$", output)
        self.assertEqual(len(rows), 48, output)
        return "\n".join(rows[:24]), "\n".join(rows[24:]), node.storage(0x1000, 0x2000)

    def test_a_node(self):
        port, page = free_port(), self.browser
        guest = assemble(GUEST, self.folder / "guest.bin")
        node = self.enterContext(Node(self.folder, DEVICES + f"HTTP PORT {port} NOAUTH\nHTTP START\n"))
        node.command(f"ipl {guest}")
        before, after, read = self.through_s3270(node)
        self.assertIn(ebcdic("Edams"), read)
        self.assertNotIn("pw", after)
        node.command(f"ipl {guest} clear")

        page.open(f"http://127.0.0.1:{port}/")
        page.expect("#log", "HPX8000I")
        page.click("[data-view=terminal]")
        page.click("#connect")
        page.expect("#screen", before)
        self.assertEqual((page.text("#screen .red"), page.text("#screen .underline")), ("\n Name", ":"))
        page.press(*KEYS)
        page.expect("#screen", after)
        wait_for(lambda: "waiting" not in page.text("#terminal-state"), "the keyboard")
        self.assertEqual(node.storage(0x1000, 0x2000).hex(), read.hex())
        page.click("#connect")
        page.expect("#terminal-state", "Not connected")

        page.click("[data-view=printers]")
        page.expect("#printed", MARKUP)
        self.assertIsNone(page.text("img"))

        tape = "my \"$(tape)\" #1.aws"
        (self.folder / tape).write_bytes(struct.pack("<HHBB", 0, 0, 0x40, 0))  # one tape mark
        page.click("[data-view=devices]")
        page.expect("#drive", "0180")
        page.enter("#tape", tape)
        page.expect("#devices", tape)
        page.click("#unload")
        wait_for(lambda: tape not in page.text("#devices"), "the tape to go")
        page.enter("#tape", "-absent")
        page.expect("#notice", "-absent")


if __name__ == "__main__":
    unittest.main()
