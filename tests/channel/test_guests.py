"""The I/O instructions, and the busy channel, as whole guests meet them."""
import os
import signal
import subprocess
import unittest
from pathlib import Path

from support.node import NodeTest, assemble, await_port, free_port, hercplex, wait_for

GUESTS = Path(os.environ["SOURCE_DIR"], "tests/guests")


class Instructions(NodeTest):
    def run_guest(self, architecture, *options):
        assemble(GUESTS / "io_instructions.S", self.folder / "io.bin", *options)
        node = self.start(f"ARCHMODE {architecture}\n000E 1403 print.txt\n")
        node.send("ipl io.ins")
        self.assertEqual(node.expect(r"wait state.*(D02E|0BAD)")[1], "D02E")
        return node

    def test_system_370(self):
        node = self.run_guest("S/370")
        self.assertEqual(list(node.storage(0x800, 14)), [0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 3, 3, 0, 0xFF])
        self.assertEqual(node.storage(0x44, 4).hex(), "0c000001")
        self.assertEqual(node.storage(0xA8, 4).hex(), "10000000")
        self.assertEqual(node.storage(0xB8, 4).hex(), "0000000e")

    def test_channel_subsystem(self):
        node = self.run_guest("ESA/390", "--defsym", "SUBSYSTEM=1")
        self.assertEqual(list(node.storage(0x800, 17)), [3, 0, 0, 0, 1, 1, 0, 2, 2, 0, 0, 1, 3, 0, 0, 0, 0xFF])
        self.assertEqual(node.storage(0x940, 12).hex(), "00010000" "12345678" "44020000")
        self.assertEqual(node.storage(0x980, 4).hex(), "00004007")
        self.assertEqual(node.storage(0x9C0, 4).hex(), "00001001")
        self.assertEqual(node.storage(0xB8, 8).hex(), "00010000" "12345678")


class SharedPrefix(NodeTest):
    def read_through_one_prefix(self, control_register_0):
        """The two record-0 addresses that the guest read, from a server that was at first too slow to answer."""
        for name in "ab":
            subprocess.run(hercplex("dasdinit", f"{name}.ckd", "2314", "WORK01", "5"), cwd=self.folder, check=True,
                           capture_output=True)
        port = free_port()
        server = self.enterContext(subprocess.Popen(
            hercplex("serve", "--listen", f"127.0.0.1:{port}", "0190=a.ckd", "0191=b.ckd"), cwd=self.folder,
            stdout=subprocess.DEVNULL))
        self.addCleanup(server.kill)
        await_port(port)
        server.send_signal(signal.SIGSTOP)
        assemble(GUESTS / "shared_prefix.S", self.folder / "prefix.bin")
        node = self.start(f"ARCHMODE S/370\n0190 2314 127.0.0.1:{port}\n0191 2314 127.0.0.1:{port}\n")
        node.command("loadcore prefix.bin")
        node.command(f"r 800={control_register_0}")
        node.command("restart")
        wait_for(lambda: node.status()["instructions"] > 10000, "the guest to wait for its first disk")
        server.send_signal(signal.SIGCONT)
        node.expect("D02E")
        return node.storage(0x900, 8).hex(" ", 4)

    def test_a_selector_channel_is_busy_until_the_first_request_has_ended(self):
        self.assertEqual(self.read_through_one_prefix("00000000"), "00010002 00030004")

    def test_without_the_busy_channel_the_first_request_goes_astray(self):
        self.assertEqual(self.read_through_one_prefix("80000000").split()[0], "00000000")


if __name__ == "__main__":
    unittest.main()
