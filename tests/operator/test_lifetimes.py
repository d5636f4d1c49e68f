"""A node that is loaded again by its guest, runs out of descriptors, or ends with devices in use."""
import os
import resource
import socket
import time
import unittest
from pathlib import Path

from support.ccws import Ccw, run_programs
from support.node import PATIENCE, NodeTest, assemble, free_port

# Stops. A restart gives DIAGNOSE 308 with the subcode in register 2 and the block in register 4, and stops again.
RELOADER = """
base: .long 0x00080000, 0x200
    .org 0x68; .long 0x000a0000, 0xdead
    .org 0x200
    mvi 6,3
    lpsw done-base
    .org 0x300
    diag %r4,%r2,0x308
    lpsw done-base
    .balign 8
done: .long 0x000a0000, 0xbeef
"""

# Writes one message, of five characters that code pages disagree on, to the service processor's console.
SPEAKER = """
base: .long 0x00080000, 0x200
    .org 0x68; .long 0x000a0000, 0xdead
    .org 0x200
    lm %r1,%r2,call-base
    .insn rre,0xb2200000,%r1,%r2
    lpsw done-base
    .balign 8
done: .long 0x000a0000, 0xbeef
call: .long 0x00760005, 0x1000
    .org 0x1000
    .short 41, 0, 0, 0, 33, 0x0200, 0
    .short 27, 1, 0, 0, 0, 0, 15, 4, 0x1000, 0, 0
    .byte 0x4a, 0xd6, 0xd2, 0x5a, 0x4f
"""


def processor_seconds(node):
    fields = Path(f"/proc/{node.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Guests(NodeTest):
    def diagnose(self, node, subcode):
        for command in f"gpr 2={subcode}", "gpr 4=3000", "restart":
            node.command(command)

    def test_the_guest_chooses_whether_its_new_ipl_clears_storage(self):
        for option, subcode, left in ("", 3, b"\0"), ("clear", 4, b"\x77"):
            with self.subTest(subcode), self.start("ARCHMODE ESA/390\nNUMCPU 2\n") as node:
                node.command(f"ipl {assemble(RELOADER, self.folder / 'guest.bin')} {option}")
                node.expect("wait state.*BEEF")
                node.command("r 5000=77")
                self.diagnose(node, subcode)
                node.expect("wait state.*BEEF")
                self.assertEqual(node.log().count("HPX8020I"), 2)
                self.assertEqual(node.storage(0x5000, 1), left)

    def test_the_guest_names_another_device_for_its_new_ipl(self):
        (self.folder / "deck").write_bytes(bytes.fromhex("000a0000 00000123 03000000 00000001").ljust(80, b"\0"))
        node = self.start("ARCHMODE ESA/390\n000C 3505 deck ebcdic eof\n")
        node.command(f"ipl {assemble(RELOADER, self.folder / 'guest.bin')}")
        node.expect("wait state.*BEEF")
        node.command("r 300c=02")
        node.command("r 306e=000c")
        self.diagnose(node, 5)
        node.expect("wait state.*BEEF")
        self.diagnose(node, 3)
        node.expect("wait state 000A0000 00000123")

    def test_the_service_console_is_in_page_500_unless_one_is_chosen(self):
        for statement, codec in ("", "cp500"), ("CODEPAGE 819/273", "cp273"):
            with self.subTest(codec), self.start(f"ARCHMODE ESA/390\n{statement}\n") as node:
                node.command(f"ipl {assemble(SPEAKER, self.folder / 'guest.bin')}")
                node.expect("wait state.*BEEF")
                self.assertIn(b"\x4a\xd6\xd2\x5a\x4f".decode(codec), node.log().splitlines())


class Devices(NodeTest):
    def test_listeners_rest_while_descriptors_have_run_out(self):
        terminal, printer, web = free_port(), free_port(), free_port()
        node = self.start(f"CNSLPORT 127.0.0.1:{terminal}\nHTTPPORT {web}\n0009 3215\n"
                          f"000E 1403 127.0.0.1:{printer} sockdev\n")
        limits = resource.prlimit(node.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(node.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        callers = [self.enterContext(socket.create_connection(("127.0.0.1", port), PATIENCE))
                   for port in (terminal, printer, web)]
        control = self.enterContext(socket.socket(socket.AF_UNIX))
        control.connect(str(node.socket_path))
        for _ in range(3):
            node.expect("HPX2003E")
        before = processor_seconds(node)
        time.sleep(0.5)
        self.assertLess(processor_seconds(node) - before, 0.1)
        resource.prlimit(node.process.pid, resource.RLIMIT_NOFILE, limits)
        self.assertEqual(callers[0].recv(3), b"\xff\xfd\x18")  # DO TERMINAL-TYPE
        node.expect("000E .* has connected")
        callers[2].sendall(b"GET / HTTP/1.0\r\n\r\n")
        self.assertEqual(callers[2].recv(4), b"HTTP")
        control.settimeout(PATIENCE)
        control.sendall(b'{"op": "status"}\n')
        self.assertEqual(control.recv(1), b"{")

    def test_sysg_is_kept_away_from_the_channels(self):
        node = self.start("NUMCPU 2\n0000 SYSG\n")
        for command in "define 0 10", "devinit 10", "detach 10", "attach 0 SYSG", "qproc":
            node.command(command)
        node.command("ipl 0", ok=False)
        self.assertEqual(node.quit(), 0)

    def test_a_slow_program_gets_all_that_was_printed_before_quit(self):
        (self.folder / "slow").write_text('while read -r line; do sleep 1; echo "$line" >>copy; done\n')
        run_programs(self.folder, '000E 1403 "|sh slow"', [(0x00E, [Ccw(0x09, b"\xC1")])] * 5)
        self.assertEqual((self.folder / "copy").read_text(), "A\n" * 5)


if __name__ == "__main__":
    unittest.main()
