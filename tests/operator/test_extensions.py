"""REXX programs and loadable modules."""
import os
import subprocess
import unittest
from pathlib import Path

from support.node import NodeTest, assemble, wait_for

MODULES = Path(os.environ["SOURCE_DIR"]) / "node" / "modules"


class Rexx(NodeTest):
    def test_arguments_answers_and_return_codes(self):
        (self.folder / "lib").mkdir()
        (self.folder / "lib" / "probe.rexx").write_bytes("""/* probe */
            say arg() arg(1)
            'msgnoh * between'
            hrexx.respstemname = 'first'
            'r 10=C1C2'
            say first.0 word(first.2, 3)
            say awscmd('msgnoh * unseen', 'second.') second.1'!'
            trace off
            'nonsense'
            say 'rc' rc
            exit arg() - 1
            """.replace("\n", "\r\n").encode("utf-16"))
        node = self.start("REXX REXXPATH lib\n")
        said = [line for line in node.command("exec probe a b").splitlines() if not line.startswith("H")]
        self.assertEqual(said, ["1 a b", "between", "2 C1C2", "0 unseen!", "rc -1"])
        self.assertNotIn("\nunseen\n", node.log())
        self.assertRegex(node.command("exec sub probe a b", ok=False), "(?s)^2 a\n.*status 1")
        node.command("shcmdopt disable")
        node.command("exec probe", ok=False)

    def test_as_configuration_and_script(self):
        (self.folder / "devices").write_text(
            "/* printers */\ndo n = 1 to 3\n  address hercules n '1403 p'n\nend\n'mainsize' 2 * 4\n")
        (self.folder / "steps").write_text("/* steps */\n'detach 2'\n")
        node = self.start("INCLUDE devices\n")
        node.send("script steps")
        node.expect("0002 is detached")
        status = node.status()
        self.assertEqual((status["storage"], [device["operands"] for device in status["devices"]]),
                         (8 << 20, [["p1"], ["p3"]]))

    def test_a_faulty_or_endless_program_cannot_hurt_the_node(self):
        (self.folder / "bad").write_text("/* */\nsay 1 +\n")
        (self.folder / "endless").write_text("/* */\nsay 'spinning'\ndo forever; nop; end\n")
        node = self.start("")
        self.assertIn("line 2", node.command("exec bad", ok=False))
        node.command("script endless")
        node.expect("\nspinning")
        node.command("cscript 2")
        wait_for(lambda: "endless" not in node.command("script"), "the program's end")


# Writes to device 500 and reads it back, then runs the module's instruction, directly and by EXECUTE.
USER = """
    .long 0x00080000, 0x200
    .org 0x68; .long 0x000a0000, 0xdead
    .org 0x200
    mvc 0x48(4,0),0x310
    .insn s,0x9c000000,0x500
1:  .insn s,0x9d000000,0x500
    bc 2,1b-base
    .insn rs,0x81000000,%r3,%r0,0x404
    ex %r0,0x320
    st %r3,0x408
    lpsw 0x318
    .org 0x300; .long 0x01000400, 0x40000004, 0x02000404, 0x00000004, 0x300, 0, 0x000a0000, 0xbeef
    .insn rs,0x81000000,%r3,%r0,0x400
    .org 0x400; .long 0x01020304
"""


class Modules(NodeTest):
    def build(self, source, name):
        subprocess.run(["cc", "-shared", "-fPIC", "-I", MODULES, "-xc", "-o", self.folder / name, "-"], input=source,
                       text=True, check=True)

    def test_the_example_adds_a_command_a_device_and_an_instruction(self):
        (self.folder / "mods").mkdir()
        self.build((MODULES / "example.c").read_text(), "mods/example.so")
        assemble("base:" + USER, self.folder / "guest.bin")
        node = self.start("ARCHMODE S/370\nMODPATH mods\nLDMOD example hdt3420\n0500 memo\n")
        self.assertEqual(node.command("greet you"), "Hello, you")
        self.assertIn("give one name", node.command("greet", ok=False))
        node.command("ipl guest.ins")
        node.expect("wait state.*BEEF")
        self.assertEqual(node.storage(0x404, 8).hex(), "0102030400000014")

        self.assertIn("0500 needs it", node.command("rmmod example", ok=False))
        node.command("detach 500")
        node.command("rmmod example")
        for gone in "greet you", "attach 500 memo":
            node.command(gone, ok=False)
        node.command("restart")
        node.expect("(?s)Operation exception.*wait state.*DEAD")

    def test_what_is_no_module_is_refused(self):
        self.build("int other;", "foreign.so")
        self.build('#include "hercplex/module.h"\nconst struct hercplex_module hercplex_module = {99};', "later.so")
        (self.folder / "text.so").write_text("not a library")
        node = self.start("")
        for name, cause in {"foreign": "no Hercplex module", "later": "version 99", "text": "module.h",
                            "absent": "MODPATH"}.items():
            self.assertIn(cause, node.command(f"ldmod {name}", ok=False))
        self.assertIn("no module", node.command("lsmod"))


if __name__ == "__main__":
    unittest.main()
