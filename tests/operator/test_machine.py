"""Loading, displaying, altering and tracing a guest."""
import re
import time
import unittest

from support.node import NodeTest, assemble, wait_for

S370 = "ARCHMODE S/370\n"

# Keeps its registers at 400, counts the times it has run at 440, and stops.
KEEPER = """
    .long 0x00080000, 0x200
    .org 0x68; .long 0x000a0000, 0xdead
    .org 0x200
    stm %r0,%r15,0x400
    l %r1,0x440
    la %r1,1(%r1)
    st %r1,0x440
    stidp 0x448
    stck 0x450
    lpsw 0x280
    .org 0x280; .long 0x000a0000, 0xbeef
"""

# Gives the command at 400, whose length is at 300, with room at 800 for an answer as long as 304 says.
COMMANDER = """
    .long 0x00080000, 0x200
    .org 0x68; .long 0x000a0000, 0xdead
    .org 0x200
    la %r2,0x400
    la %r3,0x800
    lm %r4,%r5,0x300
    diag %r2,%r4,8
    balr %r6,0
    stm %r5,%r6,0x308
    lpsw 0x280
    .org 0x280; .long 0x000a0000, 0xbeef
"""


class Machine(NodeTest):
    def load(self, node, source, options=""):
        assemble(source, self.folder / "guest.bin")
        node.command(f"ipl guest.ins {options}")
        return node.expect(r"disabled wait state 000A0000 0000(\w+)")[1]


class Loading(Machine):
    def test_parm_goes_to_the_registers_and_clear_clears(self):
        for mode in "S/370", "ESA/390", "z/Arch":
            with self.subTest(mode), self.start(f"ARCHMODE {mode}\n") as node:
                self.assertEqual(self.load(node, KEEPER, "loadparm 0a80 parm two  words"), "BEEF")
                self.assertEqual(node.storage(0x400, 64), "TWO WORDS".encode("cp037").ljust(64, b"\0"))
                self.assertIn("0A80", node.command("loadparm"))
                self.load(node, KEEPER)
                self.assertEqual(node.storage(0x440, 4), bytes([0, 0, 0, 2]))
                self.load(node, KEEPER, "clear")
                self.assertEqual(node.storage(0x440, 4), bytes([0, 0, 0, 1]))
                self.assertEqual((node.status()["state"], node.status()["ipl"]), ("disabled-wait", "guest.ins"))

    def test_from_a_card_reader(self):
        card = bytes.fromhex("000a0000 00000123 03000000 00000001").ljust(80, b"\0")
        (self.folder / "deck").write_bytes(card)
        node = self.start(S370 + "000C 3505 deck ebcdic eof\n")
        node.command("ipl c")
        node.expect("disabled wait state 000A0000 00000123")
        self.assertIn("000C", node.command("ipl c", ok=False))
        self.assertIn("no device 000D", node.command("ipl d", ok=False))

    def test_a_list_names_files_beside_it_and_a_bad_one_spares_the_guest(self):
        (self.folder / "sub").mkdir()
        (self.folder / "sub" / "a b").write_bytes(bytes.fromhex("00080000 00000008 47f00008"))
        (self.folder / "sub" / "good.ins").write_text('* a loop\r\n"a b" 0x0\r\n')
        node = self.start(S370)
        node.command("ipl sub/good.ins")
        for text, complaint in {'"a b" 0\nabsent 0': "bad.ins:2: .*absent", '"a b" 1FFFFF': "raise MAINSIZE",
                                '"a b" here': "not an address", "": "names no file"}.items():
            (self.folder / "sub" / "bad.ins").write_text(text)
            self.assertRegex(node.command("ipl sub/bad.ins", ok=False), complaint)
        self.assertEqual(node.status()["state"], "running")
        self.assertIn("stopall", node.command("mainsize 4", ok=False))

    def test_identity_and_clock(self):
        node = self.start(S370 + "CPUVERID 12\nCPUSERIAL 345678\nCPUMODEL 9abc\nTZOFFSET -0130\nSYSEPOCH 1960\n")
        before = time.time()
        self.load(node, KEEPER)
        self.assertEqual(node.storage(0x448, 6).hex(), "123456789abc")
        seconds_from_1960_to_1970 = 3653 * 86400
        clock = (int.from_bytes(node.storage(0x450, 8), "big") >> 12) / 1e6 - seconds_from_1960_to_1970 + 5400
        self.assertTrue(before - 1 <= clock <= time.time() + 1, (before, clock))

    def test_model_names_and_engine_types(self):
        node = self.start("ARCHMODE ESA/390\nNUMCPU 3\nMODEL hard soft = last\nENGINES 2*CP,ip\n")
        self.load(node, """.long 0x00080000, 0x200
            .org 0x200; lm %r0,%r3,0x288; stsi 0(%r2); ar %r2,%r2; .insn rre,0xb2200000,%r3,%r2
            lpsw 0x280
            .org 0x280; .long 0x000a0000, 0xbeef, 0x10000001, 1, 0x1000, 0x00010001
            .org 0x2000; .short 0x1000""")
        names = node.storage(0x1000, 148).decode("cp037")
        self.assertEqual([names[at:at + 16].strip() for at in (100, 64, 116, 132)], ["HARD", "SOFT", "SOFT", "LAST"])
        block = node.storage(0x2000, 256)
        first = int.from_bytes(block[10:12], "big")
        self.assertEqual(list(block[first + 14:first + 48:16]), [0, 0, 5])
        node.command("engines 2*", ok=False)


def commander(text, room=0):
    flags = 0x40 << 24 if room else 0
    letters = ",".join(map(str, text.encode("cp037")))
    return f"{COMMANDER}\n.org 0x300; .long {flags | len(text)}, {room}\n.org 0x400; .byte {letters}"


class GuestCommands(Machine):
    def give(self, node, text, room=0):
        """The wait code, condition code, length and answer."""
        code = self.load(node, commander(text, room), "clear")
        result = node.storage(0x308, 5)
        answer = node.storage(0x800, 200).rstrip(b"\0").decode("cp037")
        return code, result[4] >> 4 & 3, int.from_bytes(result[:4], "big"), answer

    def test_answers(self):
        node = self.start(S370)
        self.assertEqual(self.give(node, "msgnoh * Hello")[0], "DEAD")
        node.command("diag8cmd enable")
        self.give(node, "msgnoh * Hello")
        self.assertRegex(node.log(), "complete\nHello\n")
        self.assertRegex(repr(self.give(node, "msgnoh * Secret", 100)), r"'BEEF', 0, 7, 'Secret(\\n|\\x85)'")
        self.assertEqual(self.give(node, "msgnoh * Secret", 4), ("BEEF", 1, 3, "Secr"))
        self.assertNotIn("Secret", node.log())

    def test_a_guest_reaches_no_host_file_until_it_is_trusted(self):
        node = self.start(S370 + "DIAG8CMD enable\n000E 1403 p.txt\n", environment={"PRIVATE": "private"})
        for text in ["sh touch made", "savecore made 0 1", "attach f 1403 made", "devinit e made", "log made",
                     "ipl guest.ins",
                     "cpu 0 savecore made 0 1", "shcmdopt diag8", "hao tgt x", "script node.cnf", "defsym a b"]:
            self.assertIn("SHCMDOPT DIAG8", self.give(node, text, 200)[3], text)
        self.assertIn("$(PRIVATE)", self.give(node, "msgnoh * $(PRIVATE)", 200)[3])
        self.assertFalse((self.folder / "made").exists())
        node.command("shcmdopt diag8")
        self.give(node, "sh touch made")
        self.assertTrue((self.folder / "made").exists())

    def test_a_guest_can_reset_its_machine_and_end_it(self):
        node = self.start(S370 + "DIAG8CMD enable\n")
        for text in "sysreset", "quit":
            assemble(commander(text), self.folder / "guest.bin")
            node.send("ipl guest.ins")
            node.expect("the system is reset|the node has ended")
        self.assertEqual(node.process.wait(), 0)


class Displays(Machine):
    def test_storage_rows(self):
        node = self.start(S370)
        node.command("r 7fc=C1C2C3C4 c5  # across a frame")
        node.command('r 801="fg"')
        self.assertEqual([line[10:] for line in node.command("r 7fc.7").splitlines()],
                         ["A:0000000000000000  K:00",
                          "R:000007F0                             C1C2C3C4              ABCD",
                          "A:0000000000000800  K:00", "R:00000800  C58687                               Efg"])
        for bad in "r 0=1", "r 0=0g", "r 1fffff=0102", "r 200000", "r 5-4", "r 0.0", "r ffffffffffffffff.2":
            node.command(bad, ok=False)
        self.assertEqual(node.storage(0x1fffff, 1) + node.storage(0, 1), b"\0\0")

    def test_real_absolute_and_virtual_addresses(self):
        node = self.start(S370)
        for command in ["abs 10=01", "abs 4010=02", "abs 5010=03", "pr 4000", "abs 1000=F0001100", "abs 1100=00500008",
                        "cr 0=00800000 1=1000", "psw cmwp=8 sm=04"]:
            node.command(command)
        self.assertEqual([re.search(r"0010  (\w\w)", node.command(f"{verb} 10.1"))[1] for verb in ("abs", "r", "v")],
                         ["01", "02", "03"])
        self.assertIn("Page-translation", node.command("v 1000", ok=False))

    def test_registers(self):
        node = self.start("")
        self.assertIn("RA=123456789ABCDEF0", node.command("gpr 10=123456789abcdef0"))
        self.assertIn("04F0E50180000000 0000000000001234",
                      node.command("psw sm=04 pk=15 as=home cc=2 pm=5 am=64 ia=1234"))
        node.command("archlvl esa/390")
        node.command("gpr 1=1 2=123456789", ok=False)
        self.assertIn("GR01=00000000", node.command("gpr"))
        self.assertIn("AR15=00000007", node.command("ar f=7"))
        node.command("psw am=64", ok=False)

    def test_files(self):
        node = self.start(S370)
        text_card = "\2TXT".encode("cp037") + bytes.fromhex("40000100 40400002 40400001 abcd").ljust(76, b"\x40")
        (self.folder / "deck").write_bytes(text_card)
        node.command("loadtext deck 1000")
        node.command("savecore out 1100 1101")
        node.command("savecore out 0 1", ok=False)
        node.command("loadcore out 2001")
        self.assertEqual(node.storage(0x2000, 4).hex(), "00abcd00")
        node.command("loadcore out 1fffff", ok=False)


class Watching(Machine):
    def test_breakpoint_step_and_trace(self):
        node = self.start(S370)
        assemble(KEEPER, self.folder / "guest.bin")
        node.command("b 208")
        node.command("ipl guest.ins")
        node.expect(r"PSW=0008000000000208 INST=41101001 +LA .*\n(.*\n)?.*GR01=00000000")
        wait_for(lambda: node.status()["state"] == "stopped", "the breakpoint")
        node.command("s 0")
        node.command("")
        node.expect(r"INST=50100440 +ST .*\n.*R:00000440:.*\n.*GR01=00000001")
        wait_for(lambda: node.status()["state"] == "stopped", "the step")
        node.command("t+ 214.4")
        node.command("g")
        self.assertEqual(re.findall(r"INST=\w+ +(\w+)", node.expect(r"(?s).*disabled wait")[0]), ["STCK"])
        self.assertRegex(node.command("u 200.8"), r"(?s)STM .* L ")

    def test_ostailor_hides_program_checks(self):
        node = self.start(S370)
        faulty = ".long 0x00080000, 0x200\n.org 0x68; .long 0x000a0000, 0xdead\n.org 0x200; .short 0"
        shown = []
        for command in "ostailor default", "ostailor vm", "pgmtrace 1", "ostailor quiet", "ostailor -vm":
            node.command(command)
            start = len(node.log())
            self.load(node, faulty)
            shown.append("Operation exception interruption code 0001 ilc 2" in node.log()[start:])
        self.assertEqual(shown, [True, False, True, False, True])

    def test_a_storm_of_program_checks_leaves_a_short_log_with_a_count(self):
        node = self.start(S370)
        self.load(node, """.long 0x00080000, 0x200
            .org 0x68; .long 0x00080000, 0x206
            .org 0x200; l %r1,0x288; .short 0; bct %r1,0x204; lpsw 0x280
            .org 0x280; .long 0x000a0000, 0xbeef, 100000""")
        node.quit()
        counted = sum(map(int, re.findall(r"repeated (\d+) more times: HHC00801I", node.log())))
        self.assertEqual(counted + node.log().count("\nHHC00801I"), 100000)
        self.assertLess(node.log().count("\n"), 2000)

    def test_runtest_waits_for_the_stop_or_gives_up(self):
        node = self.start(S370 + "NUMCPU 2\n")
        assemble(KEEPER, self.folder / "guest.bin")
        node.command("loadcore guest.bin")
        node.command("runtest")
        self.assertEqual(node.storage(0x443, 1), b"\1")
        node.command("r 200=47f00200")
        self.assertIn("HHC02332E", node.command("runtest 0.01", ok=False))
        node.command("cpu 1 restart")
        self.assertEqual([cpu["state"] for cpu in node.status()["cpus"]], ["stopped", "running"])


if __name__ == "__main__":
    unittest.main()
