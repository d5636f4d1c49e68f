"""The control socket, and how a node lives and ends in the background."""
import json
import os
import signal
import socket
import stat
import subprocess
import time
import unittest
from contextlib import closing

from support.node import PATIENCE, Control, Node, NodeTest, assemble, free_port, hercplex, wait_for

# Writes block 5 of disk 100, then starts the same on disk 200 and a read on link 300.
WRITER = """
base: .long 0x00080000, 0x200
    .org 0x48; .long 0x300
    .org 0x200
    .insn s,0x9c000000,0x100
1:  .insn s,0x9d000000,0x100
    bc 2,1b-base
    .insn s,0x9c000000,0x200
    mvi 0x4b,0x18
    .insn s,0x9c000000,0x300
    lpsw 0x320
    .org 0x300; .long 0x63000330, 0x40000010, 0x43000340, 0x40000008, 0x41000400, 0x200, 0x02001000, 0x20001000
    .long 0x000a0000, 0xbeef
    .org 0x330; .long 0xc0000200, 0, 0, 999, 0x01000001, 5
    .org 0x400; .fill 512, 1, 0x5a
"""


class ControlSocket(NodeTest):
    def connect(self, node):
        return self.enterContext(closing(Control(node.socket_path)))

    def test_a_command_gets_its_own_answer(self):
        node = self.start("")
        self.assertEqual(node.control.request("command", text="msgnoh * é", id=[1]),
                         {"ok": True, "lines": ["é"], "id": [1]})
        self.assertIn("did you mean devlist", node.control.request("command", text="devlst")["error"])
        self.assertEqual(node.control.request("command", text="msgnoh * hush", quiet=True)["lines"], ["hush"])
        self.assertFalse([line for line in node.control.request("log")["lines"] if "hush" in line["text"]])
        self.assertEqual(stat.S_IMODE(node.socket_path.stat().st_mode) & 0o077, 0)

    def test_bad_requests_are_answered_and_cost_nothing(self):
        node = self.start("")
        client = self.connect(node)
        for bad in [b"nonsense", b"[]", b"{}", b'{"op": 3}', b'{"op": "command"}', b'{"op": "log", "last": -1}',
                    b"\xff\0",
                    b'{"op": "command", "text": "a\\nquit"}']:
            client.socket.sendall(bad + b"\n")
            self.assertIn("error", client.receive(), bad)
        client.socket.sendall(b"x" * (1 << 20))
        self.assertIn("1 MiB", client.receive()["error"])
        self.assertEqual(node.status()["state"], "stopped")

    def test_requests_sent_together_are_answered_in_order_after_the_client_stops_sending(self):
        client = self.connect(self.start(""))
        client.socket.sendall(b"".join(b'{"op": "command", "text": "msgnoh * %d"}\n' % n for n in range(50)))
        client.socket.shutdown(socket.SHUT_WR)
        self.assertEqual([json.loads(line)["lines"] for line in client.replies], [[str(n)] for n in range(50)])

    def test_a_follower_gets_the_history_and_then_every_line_to_the_last(self):
        node = self.start("")
        node.command("msgnoh * before")
        follower = self.connect(node)
        history = follower.request("log", last=1, follow=True)
        self.assertEqual([line["text"] for line in history["lines"]], ["before"])
        node.command("sh seq 5000")
        node.command("quit")
        events = [json.loads(line) for line in follower.replies]
        self.assertEqual([event["number"] for event in events],
                         list(range(history["next"], history["next"] + len(events))))
        self.assertEqual([event["text"] for event in events[1:5001]], [str(n) for n in range(1, 5001)])
        self.assertIn("has ended", events[-1]["text"])
        self.assertEqual((node.process.wait(PATIENCE), node.socket_path.exists()), (0, False))

    def test_a_live_socket_is_kept_and_a_stale_one_replaced(self):
        first = self.start("")
        second = subprocess.run(hercplex("node", "-d", "-f", "none", "--control", first.socket_path), timeout=PATIENCE,
                                stdin=subprocess.DEVNULL, capture_output=True)
        self.assertEqual(second.returncode, 1)
        self.assertTrue(self.connect(first).request("status")["ok"])
        first.close()
        self.assertTrue(self.start("").status()["ok"])

    def test_completion(self):
        node = self.start("000E 1403 printer.txt\n")
        (self.folder / "decks").mkdir()
        for text, words in {"devl": ["devlist"], "devinit 0": ["000E"], "devinit 000E dec": ["decks/"],
                            "help ostai": ["ostailor"]}.items():
            self.assertEqual(node.control.request("complete", text=text)["words"], words)


class Background(NodeTest):
    def test_an_idle_node_sleeps(self):
        node = self.start("")

        def ticks():
            with open(f"/proc/{node.process.pid}/stat") as status:
                return sum(map(int, status.read().rpartition(")")[2].split()[11:13]))

        before = ticks()
        time.sleep(0.5)
        self.assertLessEqual(ticks() - before, 2)
        self.assertEqual(node.status()["state"], "stopped")

    def test_commands_come_from_standard_input_and_its_end_is_not_the_nodes(self):
        with subprocess.Popen(hercplex("node", "-d", "-f", "none", "--control", "s"), cwd=self.folder, text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            process.stdin.write("msgnoh * typed\n")
            process.stdin.close()
            self.assertIn("typed\n", process.stdout)
            with closing(Control(self.folder / "s")) as control:
                self.assertTrue(control.request("command", text="quit")["ok"])
        self.assertEqual(process.returncode, 0)

    def test_an_output_that_nobody_reads_holds_nothing_up(self):
        with subprocess.Popen(hercplex("node", "-d", "-f", "none", "--control", "s"), cwd=self.folder,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
            wait_for((self.folder / "s").exists, "the socket")
            process.stdout.readline()
            with closing(wait_for(lambda: try_control(self.folder / "s"), "the node")) as control:
                self.assertEqual(len(control.request("command", text="sh seq 50000")["lines"]), 50000)
                control.request("command", text="quit")
            self.assertEqual(process.wait(PATIENCE), 0)

    def test_signals_end_it_in_good_order(self):
        for number in signal.SIGTERM, signal.SIGINT:
            with Node(self.folder, "") as node:
                node.send("sh echo started; sleep 1000")
                node.expect("\nstarted")
                os.kill(node.process.pid, signal.SIGHUP)
                os.kill(node.process.pid, number)
                self.assertEqual(node.process.wait(PATIENCE), 0)
                node.expect("the node has ended")

    def test_quit_works_while_an_ipl_waits_for_a_dead_server(self):
        node = self.start(f"ARCHMODE S/370\n0100 3390 127.0.0.1:{free_port()}\n")
        node.send("ipl 100")
        node.expect("the IPL waits|HPX8001E")
        self.assertEqual(node.quit(), 0)

    def test_quit_with_a_blocked_link_and_a_frozen_disk_server_writes_the_local_disk(self):
        for name in "local.cfba", "remote.cfba":
            subprocess.run(hercplex("dasdinit", "-z", name, "3370", "VOLUME", "1000"), cwd=self.folder, check=True,
                           capture_output=True)
        disks, near, far = free_port(), free_port(), free_port()
        peer = self.start(f"SHRDPORT 127.0.0.1:{disks}\n0200 3370 remote.cfba\n0300 CTCT {far} 127.0.0.1 {near} 4096\n",
                          name="peer")
        node = self.start(f"ARCHMODE S/370\n0100 3370 local.cfba\n0200 3370 127.0.0.1:{disks}\n"
                          f"0300 CTCT {near} 127.0.0.1 {far} 4096\n")
        wait_for(lambda: node.status()["links"][0]["state"] == "up" and node.status()["devices"][1]["connected"],
                 "the peer")
        os.kill(peer.process.pid, signal.SIGSTOP)
        node.command(f"ipl {assemble(WRITER, self.folder / 'guest.bin')}")
        node.expect("wait state.*BEEF")
        self.assertEqual([device["busy"] for device in node.status()["devices"]], [False, True, True])
        self.assertEqual(node.quit(), 0)
        subprocess.run(hercplex("dasdcopy", "-q", "-o", "FBA", "local.cfba", "plain"), cwd=self.folder, check=True,
                       capture_output=True)
        self.assertEqual((self.folder / "plain").read_bytes()[5 * 512:6 * 512], b"\x5a" * 512)


def try_control(path):
    try:
        return Control(path)
    except OSError:
        return None


if __name__ == "__main__":
    unittest.main()
