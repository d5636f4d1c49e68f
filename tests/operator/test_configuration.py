"""The configuration file and the flags of `hercplex node`."""
import os
import socket
import subprocess
import unittest

from support.node import PATIENCE, NodeTest, free_port, hercplex

PLAIN = """\
# a comment
ARCHMODE S/370
MAINSIZE 4   # megabytes
* another
000E 1403 "my printer.txt"
"""


def summary(status):
    return status["architecture"], status["storage"], [(d["number"], d["type"], d["operands"])
                                                       for d in status["devices"]]


class Configuration(NodeTest):
    def run_node(self, *arguments, commands="quit\n", **options):
        return subprocess.run(hercplex("node", *arguments), cwd=self.folder, input=commands, text=True,
                              capture_output=True, timeout=PATIENCE, **options)

    def check(self, text, *arguments):
        (self.folder / "a.cnf").write_text(text)
        return self.run_node("--check", "-f", "a.cnf", *arguments)

    def test_every_way_of_saving_a_file_gives_the_same_machine(self):
        windows = PLAIN.replace("\n", "\r\n")
        forms = [PLAIN.encode(), (windows + "\x1a").encode("utf-8-sig"), windows.encode("utf-16"),
                 PLAIN.encode("utf-16-be"), PLAIN.lower().replace("e 1", "e\t1").replace("size ", "size\t").encode()]
        for form in forms:
            (self.folder / "form.cnf").write_bytes(form)
            with self.subTest(form=form), self.start("INCLUDE form.cnf\n") as node:
                self.assertEqual(summary(node.status()), ("S/370", 4 << 20, [("000E", "1403", ["my printer.txt"])]))

    def test_groups_of_devices(self):
        node = self.start("0100-0101,010f 1403 p$(CUU).txt\n1:0e.2 1403 q$(CSS)$(ccuu).txt\ncf 1403 r.txt\n")
        self.assertEqual([(d["subsystem"], d["number"], *d["operands"]) for d in node.status()["devices"]],
                         [(0, "00CF", "r.txt"), (0, "0100", "p100.txt"), (0, "0101", "p101.txt"),
                          (0, "010F", "p10F.txt"),
                          (1, "000E", "q1000e.txt"), (1, "000F", "q1000f.txt")])

    def test_a_symbol_expands_alike_everywhere(self):
        use = "$(OWN)-${OWN}-$(FLAG)-$(OUTSIDE)-${UNSET_:=else}"
        (self.folder / "inner.cnf").write_text(f"000F 1403 b{use}\n")
        node = self.start(f'DEFSYM own "x"\n000E 1403 a{use}\n${{UNSET_:=INCLUDE inner.cnf}}\n',
                          arguments=["-s", "FLAG=y"], environment={"OUTSIDE": "z"})
        node.send(f"attach 010 1403 c{use}")
        node.expect("0010 is attached")
        self.assertEqual([d["operands"] for d in node.status()["devices"]], [[f"{n}x-x-y-z-else"] for n in "abc"])

    def test_all_errors_come_together_with_place_and_remedy(self):
        (self.folder / "inner.cnf").write_text("\nTZOFFSET +0099\n")
        result = self.check('MAINSIZ 2\nMAINSIZE lots\nINCLUDE inner.cnf\nINCLUDE absent.cnf\n000E 1403 p\n'
                            '000d-000e 1403 q\n0100 9999\n0200\n10000 1403 p\nSHRDPORT 70000\n'
                            '0300 1403 "open\nNUMCPU 65\nCPUMODEL 1 2\n')
        self.assertEqual(result.returncode, 1)
        for expected in ["a.cnf:1: .*did you mean mainsize", "a.cnf:2: .*lots.*; write from 64K",
                         "inner.cnf:2: .*-0500",
                         "a.cnf:4: .*absent.cnf", "a.cnf:6: .*000E is already defined at a.cnf:5",
                         "a.cnf:7: 0100: .*9999",
                         "a.cnf:8: .*no type", "a.cnf:9: 10000 is not a device number", "a.cnf:10: .*65535",
                         "a.cnf:11: .*quote", "a.cnf:12: .*0 to 64", r"a.cnf:13: .*cpumodel \[HEX\]", "has 12 errors"]:
            self.assertRegex(result.stdout, expected)

    def test_includes(self):
        self.assertEqual(self.check("IGNORE INCLUDE_ERRORS\nINCLUDE absent.cnf\n").returncode, 0)
        self.assertIn("look for a loop", self.check("INCLUDE a.cnf\n").stdout)

    def test_order_does_not_matter(self):
        node = self.start("MAINSIZE 64K\nNUMCPU 64\nMAXCPU 64\nARCHMODE S/370\n")
        self.assertEqual((node.status()["storage"], len(node.status()["cpus"])), (64 << 10, 64))
        self.assertIn("more than MAXCPU", self.check("MAXCPU 1\nNUMCPU 2\n").stdout)

    def test_a_statement_with_no_meaning_gets_one_notice(self):
        result = self.check("CPUPRIO 15\nCPUPRIO 16\n")
        self.assertEqual((result.returncode, result.stdout.count("a.cnf:1: CPUPRIO has no effect"),
                          result.stdout.count("no effect")),
                         (0, 1, 1))

    def test_checking_touches_nothing(self):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            result = self.check(f"SHRDPORT 127.0.0.1:{taken.getsockname()[1]}\n000E 1403 new.txt\nsh touch made\n",
                                "-o", "log.txt", "--control", "socket")
        self.assertEqual((result.returncode, os.listdir(self.folder)), (0, ["a.cnf"]))

    def test_a_bad_configuration_changes_no_file(self):
        (self.folder / "old.txt").write_text("yesterday")
        (self.folder / "a.cnf").write_text("000E 1403 old.txt\n0100 3390 ./absent.ckd\n")
        result = self.run_node("-d", "-f", "a.cnf")
        self.assertEqual((result.returncode, (self.folder / "old.txt").read_text()), (1, "yesterday"))
        self.assertIn("--keep-going", result.stdout)

    def test_as_hercules_it_starts_without_a_missing_disk(self):
        (self.folder / "hercules").symlink_to(hercplex()[0])
        node = self.start("000E 1403 p.txt\n0100 3390 ./absent.ckd\n", program=[self.folder / "hercules"])
        node.send("devlist")
        node.expect(r"(?s)node.cnf:3: 0100: .*absent.ckd.*0:000E 1403")

    def test_a_taken_port_names_its_line(self):
        with socket.create_server(("127.0.0.1", free_port())) as taken:
            (self.folder / "a.cnf").write_text(f"\nSHRDPORT 127.0.0.1:{taken.getsockname()[1]}\n")
            result = self.run_node("-d", "-f", "a.cnf")
        self.assertEqual(result.returncode, 1)
        self.assertIn("a.cnf:2: SHRDPORT", result.stdout)

    def test_the_usual_files_and_variables(self):
        for name, text in {"hercules.cnf": "msgnoh * usual cnf", "hercules.rc": "msgnoh * usual rc\nquit",
                           "b.cnf": "msgnoh * other cnf", "b.rc": "msgnoh * other rc\nquit\nmsgnoh * too late"}.items():
            (self.folder / name).write_text(text)
        self.assertRegex(self.run_node(commands="").stdout, "(?s)\nusual cnf\n.*\nusual rc\n")
        log = self.run_node(commands="", env=os.environ | {"HERCULES_CNF": "b.cnf", "HERCULES_RC": "b.rc"}).stdout
        self.assertRegex(log, "(?s)\nother cnf\n.*\nother rc\n")
        self.assertNotIn("too late", log)


if __name__ == "__main__":
    unittest.main()
