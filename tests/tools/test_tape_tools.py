"""The tape utilities, against tapes laid out here and against those of Hercules 3.13."""
import json
import random
import struct
import subprocess
import unittest

from devices.test_units_in_a_node import aws
from support.node import NodeTest, hercplex

LINES = ["FIRST LINE", "", "THE THIRD [LINE]"]


def ebcdic(text, width=0):
    return text.ljust(width).encode("cp037").replace(b"\xba", b"\xad").replace(b"\xbb", b"\xbd")


def data_set(number, recfm, blocks):
    def labels(kind, count):
        first = f"{kind}1{'MY.DATA':17}TAPE010001{number:04}      025001 000000{count:06}"
        return [ebcdic(first, 80), ebcdic(f"{kind}2{recfm[0]}0080000080{'':23}{recfm[1]}", 80), b""]
    return [*labels("HDR", 0), *blocks, b"", *labels("EOF", len(blocks))]


def variable(*segments):
    body = b"".join(struct.pack(">HBx", len(data) + 4, flags) + data for flags, data in segments)
    return struct.pack(">Hxx", len(body) + 4) + body


NOISE = [random.Random(size).randbytes(size // 2) * 2 for size in (2, 5000, 65534)]
TAPE = aws(ebcdic("VOL1TAPE01", 80),
           *data_set(1, "FB", [b"".join(ebcdic(line, 80) for line in LINES)]),
           *data_set(2, "VR", [variable((0, ebcdic("WHOLE")), (1, ebcdic("SPAN"))), variable((2, ebcdic("NED")))]),
           *data_set(3, "U ", NOISE), b"")


class TapeTools(NodeTest):
    def setUp(self):
        super().setUp()
        (self.folder / "t.aws").write_bytes(TAPE)

    def run_tool(self, command, status=0):
        """Hercules' program if the command starts with a bar."""
        words = command.lstrip("|").split()
        done = subprocess.run(words if command[0] == "|" else hercplex(*words), cwd=self.folder, text=True,
                              capture_output=True)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stderr if status else done.stdout

    def read(self, name):
        return (self.folder / name).read_bytes()

    def test_each_side_reads_what_the_other_compresses(self):
        for index, options in enumerate(["-z", "-b -9", "-z -c 4096", "-s"]):
            for writer, reader in ("", "|"), ("|", ""):
                name = f"{index}{len(writer)}"
                self.run_tool(f"{writer}hetupd {options} t.aws {name}.het")
                self.run_tool(f"{reader}hetupd -d {name}.het {name}.aws")
                self.assertEqual(self.read(f"{name}.aws"), TAPE, f"{writer}{options}")
            self.assertEqual(len(self.read(f"{index}0.het")) < len(TAPE), options != "-s")

    def test_hetget_translates_as_hercules_does(self):
        (self.folder / "all.aws").write_bytes(aws(bytes(range(256)), b""))
        self.run_tool("hetget -n -a all.aws ours 1 U 0 256")
        self.run_tool("|hetget -n -a all.aws theirs 1 U 0 256")
        self.assertEqual(self.read("ours"), self.read("theirs"))

    def test_hetinit_writes_what_hercules_does(self):
        for index, (options, operands) in enumerate([("-d", "VOL001 OWNER"), ("-n", "")]):
            self.run_tool(f"hetinit {options} ours{index}.het {operands}")
            self.run_tool(f"|hetinit {options} theirs{index}.het {operands}")
            self.assertEqual(self.read(f"ours{index}.het"), self.read(f"theirs{index}.het"))

    def test_maps_and_dumps_show_the_tape(self):
        self.assertEqual(self.run_tool("tapemap t.aws"), self.run_tool("|tapemap t.aws"))
        files = json.loads(self.run_tool("hetmap --json t.aws"))["files"]
        self.assertEqual([file["blocks"] for file in files], [3, 1, 2, 2, 2, 2, 2, 3, 2, 0])
        self.assertEqual(files[0]["labels"][1]["dsname"], "MY.DATA")
        self.assertRegex(self.run_tool("hetmap -d t.aws"), r"file#=5\n.*crtdt=2025.001.*blocks=2\n.*recfm=VBS")
        self.assertIn("Volume Serial       : 'TAPE01'", self.run_tool("hetmap t.aws"))
        self.assertRegex(self.run_tool("tapedump -f 5 -b 2 t.aws"), r"^File 5, block 2: 11 bytes\n.*D5C5C4.*NED.*\nT")

    def test_hetget_refuses_a_data_set_that_was_cut_short(self):
        (self.folder / "cut.aws").write_bytes(aws(ebcdic("VOL1TAPE01", 80), *data_set(1, "U ", NOISE)[:5]))
        self.assertIn("-n with file 2", self.run_tool("hetget cut.aws out 1", 1))
        self.run_tool("hetget -n cut.aws out 2")
        self.assertEqual(self.read("out"), b"".join(NOISE[:2]))

    def test_hetget_extracts_records(self):
        for options, number, expected in [("-a -s", 1, "\n".join(LINES).encode() + b"\n"),
                                          ("-a", 2, b"WHOLE\nSPANNED\n"),
                                          ("-u", 2, ebcdic("WHOLESPANNED")), ("-n", 8, b"".join(NOISE))]:
            self.run_tool(f"hetget --replace {options} t.aws out {number}")
            self.assertEqual(self.read("out"), expected)
        self.assertIn("no labels for a data set 4", self.run_tool("hetget t.aws none 4", 1))
        self.assertIn("file 8, block 1", self.run_tool("hetget -u -n t.aws none 8 VB 0 0", 1))
        self.assertFalse((self.folder / "none").exists())

    def test_pieces_and_copies_hold_the_whole_tape(self):
        self.run_tool("tapesplt t.aws a.aws 3 b.aws 1 c.aws")
        self.assertEqual(self.read("a.aws") + self.read("b.aws") + self.read("c.aws"), TAPE)
        self.run_tool("tapecopy t.aws t.fkt")
        self.run_tool("tapecopy t.fkt back.aws")
        self.run_tool("hetupd -b back.aws")
        self.assertLess(len(self.read("back.aws")), len(TAPE))
        self.run_tool("hetupd -d back.aws")
        self.assertEqual(self.read("back.aws"), TAPE)

    def test_a_failure_changes_nothing(self):
        (self.folder / "cut.aws").write_bytes(TAPE[:-1000])
        for command, cause in [("hetinit t.aws VOL", "exists"), ("tapecopy cut.aws t.aws", "exists"),
                               ("hetupd -z cut.aws", "file 8, block id 23"), ("tapemap cut.aws", "ends inside a block"),
                               ("tapesplt t.aws a.aws b.aws", "nothing for b.aws"), ("vmfplc2 scan t.aws", "CMS")]:
            self.assertIn(cause, self.run_tool(command, 1))
        self.assertIn("-q", self.run_tool("hetmap -q t.aws", 2))
        self.assertEqual({path.name: path.read_bytes() for path in self.folder.iterdir()},
                         {"t.aws": TAPE, "cut.aws": TAPE[:-1000]})

    def test_cms_files_come_back_in_both_styles(self):
        files = {"text": "\n".join(LINES).encode() + b"\n", "fixed": NOISE[1] * 2, "records": b"\0\2AB\0\1C"}
        kinds = {"text": "F 80 Text", "fixed": "Fixed 100 B", "records": "V S"}
        for name, content in files.items():
            (self.folder / name).write_bytes(content)
        for control, suffix in ("dump", ""), ("load", ".out"):
            (self.folder / control).write_text("".join(f"{name} data a1 {kinds[name]} {name}{suffix}\r\n@TM\r\n"
                                                       for name in files))
        for style, start in ("", b"\2" + ebcdic("PLCHTEXT    DATA")), ("-t", b"\2" + ebcdic("CMS FIRST LINE")):
            self.run_tool(f"vmfplc2 --replace {style} DUMP dump cms.aws")
            self.assertTrue(self.read("cms.aws")[6:].startswith(start))
            listed = json.loads(self.run_tool("vmfplc2 --json SCAN cms.aws"))
            self.assertEqual([(file["lrecl"], file["records"]) for file in listed], [(80, 3), (100, 100), (2, 2)])
            self.run_tool("vmfplc2 --replace LOAD load cms.aws")
            self.assertEqual({name: self.read(f"{name}.out") for name in files}, files)
        (self.folder / "dump").write_text("* too narrow\nA B C F 12 T text\n")
        self.assertIn("dump:2: text:3:", self.run_tool("vmfplc2 DUMP dump new.aws", 1))


if __name__ == "__main__":
    unittest.main()
