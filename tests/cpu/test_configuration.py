"""Clock steering, topology, CPU reconfiguration, machine checks and capping."""
import struct
import time
import unittest

from support.node import NodeTest, assemble, wait_for

SECOND = 4096 * 10 ** 6
CODES, DATA = 0x800, 0x1000

# Each `note` adds the condition code to a list, and a program interruption adds 80 plus its code.
PROGRAM = """
    .macro note
    ipm %r14
    srl %r14,28
    stc %r14,0(%r15)
    la %r15,1(%r15)
    .endm
    .macro ptff function, block
    lghi %r0,\\function
    lghi %r1,\\block
    .short 0x0104
    note
    .endm
    .macro topology function
    lghi %r3,\\function
    .insn rre,0xb9a20000,%r3,%r0
    note
    .endm
    .macro service command, block
    llilf %r2,\\command
    lghi %r3,\\block
    mvhhi 0(%r3),0x1000
    .insn rre,0xb2200000,%r2,%r3
    mvghi 0x1b8,1f-base
    lpswe 0x310
1:
    .endm
base:
    .org 0x1a0; .quad 0x180000000, 0x400, 0x180000000, 0, 0, 0, 0x180000000, 0x340
    .org 0x300; .quad 0x0002000180000000, 0xbeef, 0x0102000180000000, 0, 0x200
    .org 0x340
    mvc 0(1,%r15),0x8f
    oi 0(%r15),0x80
    la %r15,1(%r15)
    lg %r14,0x158
    b 16(%r14)                # past the `note`
    .org 0x400
    lghi %r15,0x800
    lctlg %c0,%c0,0x320
    {}
    lpswe 0x300
"""


class Configuration(NodeTest):
    def run_program(self, text, config="", data=()):
        self.node = self.start(config)
        assemble(PROGRAM.format(text), self.folder / "guest.bin", "-march=z196")
        self.node.command("loadcore guest.bin")
        for address, content in data:
            self.node.command(f"r {address:x}={content.hex()}")
        self.node.command("runtest")
        return self.node.storage(CODES, 32)

    def read(self, layout, address):
        return struct.unpack(">" + layout, self.node.storage(address, struct.calcsize(">" + layout)))

    def test_steering_follows_its_formula_and_moves_the_clock(self):
        hour, fine, gross = 3600 * SECOND, -5, -(1 << 30)
        codes = self.run_program("""
            ptff 0, 0x1100
            ptff 0x41, 0x1000
            ptff 0x40, 0x1008
            ptff 0x42, 0x1010
            ptff 0x43, 0x1014
            llilf %r5,200000
            brct %r5,.
            ptff 1, 0x1200
            ptff 2, 0x1300
            stck 0x400(%r1)
            ptff 3, 0x1400
            ptff 4, 0x1400
            ptff 0x44, 0x1400
            ptff 0x80, 0x1400""", data=[(DATA, struct.pack(">qqii", 3 * hour, -hour, fine, gross))])
        self.assertEqual(list(codes[:11]), [0] * 8 + [3, 3, 0x86])
        self.assertEqual(self.read("4I", 0x1100), (0xF0000000, 0, 0xF0000000, 0))
        physical, offset, logical, epoch = self.read("QqqQ", 0x1200)
        _, old_start, old_base, old_fine, old_gross, start, base, *rates = self.read("QQqiiQqii", 0x1300)
        self.assertEqual((old_base, old_fine, old_gross, rates), (2 * hour, fine, 0, [fine, gross]))
        self.assertEqual(base, old_base - ((start - old_start) * -fine >> 44))
        self.assertEqual((offset, logical, epoch), (base - ((physical - start) * -(fine + gross) >> 44), offset, 0))
        self.assertLess(offset, base)
        self.assertAlmostEqual(self.read("Q", 0x1700)[0] - self.read("Q", 0x1400)[0], 2 * hour, delta=hour / 10)

    def test_polarization_and_the_topology_block(self):
        codes = self.run_program("""
            topology 1
            topology 2
            topology 2
            topology 1
            stg %r3,0x900
            topology 3
            llilf %r0,0xf0000001
            lghi %r1,2
            lghi %r2,0x1000
            stsi 0(%r2)
            note
            lghi %r1,3
            stsi 0(%r2)
            note""", "NUMCPU 3\nMAXCPU 5\nENGINES CP,IL,CP\n")
        self.assertEqual(list(codes[:7]), [0, 1, 0, 2, 0x86, 0, 3])
        self.assertEqual(self.read("Q", 0x900), (0x101,))
        self.assertEqual(self.read("2xH4xBBxB4x B6xB", DATA), (56, 1, 5, 2, 1, 1))
        self.assertEqual(self.read("4xBBHQ" * 2, DATA + 24), (3, 0, 0, 0xA0 << 56, 3, 3, 0, 0x40 << 56))

    def test_the_guest_brings_cpus_on_and_off(self):
        codes = self.run_program("""
            topology 2
            service 0x00110201, 0x1000
            topology 2
            service 0x00110201, 0x2000
            service 0x00100101, 0x3000
            service 0x00110401, 0x4000
            service 0x00100001, 0x5000
            service 0x00010001, 0x6000""", "NUMCPU 2\nMAXCPU 4\n")
        self.assertEqual(codes[1], 1)
        self.assertEqual([self.read("H", 0x1000 * n + 6)[0] for n in range(1, 7)],
                         [0x20, 0x120, 0x20, 0x3F0, 0x5F0, 0x10])
        self.assertEqual([cpu["number"] for cpu in self.node.status()["cpus"]], [0, 2])
        self.assertEqual(self.read("8x4H" + "B15x" * 4, 0x6000), (2, 16, 2, 48, 0, 2, 1, 3))

    def test_machine_checks_wait_for_their_masks(self):
        node = self.start("ARCHMODE S/370\n")
        program = ".long 0x000c0000, 0x200\n.org 0x70; .long 0x000a0000, 0xbad\n.org 0x200; la %r7,0x77; b 0x200"
        ipl = f"ipl {assemble(program, self.folder / 'guest.bin')}"
        node.command(ipl)
        node.command("mck warning")
        count = node.status()["instructions"]
        wait_for(lambda: node.status()["instructions"] > count + 100000, "the guest to run on")
        node.command("cr 14=01000000")
        node.expect("wait state 000A0000 00000BAD")
        self.assertEqual((node.storage(0xE8, 4).hex(), node.storage(0x180 + 4 * 7, 4).hex()), ("00800f1d", "00000077"))
        node.command(ipl)
        node.command("mck processing")
        node.expect("wait state 000A0000 00000BAD")
        self.assertEqual(node.storage(0xE8, 2).hex(), "4000")
        node.command(ipl)
        node.command("psw cmwp=8")
        self.assertIn("stopped", node.command("mck system"))
        self.assertEqual(node.status()["state"], "stopped")

    def test_capping_is_never_passed(self):
        began = time.monotonic()
        self.run_program("llilf %r5,1000000\n brct %r5,.", "CAPPING 4\n")
        self.assertGreater(time.monotonic() - began, 0.2)


if __name__ == "__main__":
    unittest.main()
