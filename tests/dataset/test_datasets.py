"""The data set utilities, against Hercules' own and against files built here from the published layouts."""
import json
import os
import random
import shutil
import struct
import subprocess
import unittest

from dataset.media import cards, ebcdic, load_module, object_deck, transmit, unload
from support.node import NodeTest, await_port, free_port, hercplex

MEMBERS = {f"M{n}": [cards(*(f"MEMBER {n} BLOCK {block} LINE {line}" for line in range(1 + 13 * n)))
                     for block in range(2 * n)] for n in range(4)} | {f"$X{n}": [cards("SHORT")] for n in range(9)}
LINES = [f"line {n} " + "x" * (n % 60) for n in range(900)]
TEXT = "".join(line.rstrip() + "\n" for line in LINES)
CONTROL = """\
# A comment.
TEST01 {type} 20 ipl.obj
sysctlg     cvol  trk 2 0 0 ps f 256 256 8
sys1.logrec dip   trk 3
a.library   xmit  library.xmi cyl 1 1 9
a.unloaded  vs    library.vs
a.empty     empty trk 2 0 3 po fb 80 800
a.text      text  lines.txt trk 1 0 0 ps fb 80 3200
a.variable  text  lines.txt trk 1 0 0 ps vb 84 1000
a.binary    seq   random.bin trk 20 0 0 ps fb 100 3000
a.sent      xmseq sent.xmi
"""
PLAIN_SLOT = 13312  # of a 3330


def tracks(path):
    """The (count, key, data) of the records after record 0, for each track of a plain image."""
    image = path.read_bytes()
    slot = struct.unpack_from("<I", image, 12)[0]
    for start in range(512, len(image), slot):
        records, at = [], start + 21
        while (count := image[at:at + 8]) != b"\xff" * 8:
            key_end = at + 8 + count[5]
            at = key_end + int.from_bytes(count[6:], "big")
            records.append((count, image[key_end - count[5]:key_end], image[key_end:at]))
        yield records


class DataSets(NodeTest):
    def setUp(self):
        super().setUp()
        self.binary = random.Random(1).randbytes(50000)
        self.write("library.xmi", transmit("SOME.LIBRARY", unload(MEMBERS.items())))
        self.write("library.vs", b"".join(unload(MEMBERS.items())))
        self.write("sent.xmi", transmit("SOME.CARDS", [ebcdic(line, 80) for line in LINES], library=False))
        self.write("lines.txt", "\n".join(LINES).encode() + b"\n")
        self.write("random.bin", self.binary)
        self.write("ipl.obj", object_deck(struct.pack(">II", 0x00020000, 0xABCDE) + bytes(3000)))

    def write(self, name, content):
        (self.folder / name).write_bytes(content)

    def run_tool(self, command, folder, status):
        (self.folder / folder).mkdir(exist_ok=True)
        result = subprocess.run(command, cwd=self.folder / folder, stdin=subprocess.DEVNULL, capture_output=True,
                                timeout=120)
        self.assertIn(result.returncode, status, f"{command}: {result.stderr} {result.stdout[-300:]}")
        return result

    def ours(self, *arguments, folder="."):
        return self.run_tool(hercplex(*arguments), folder, [0]).stdout

    def peer(self, *arguments, folder="."):
        return self.run_tool(arguments, folder, [0, 1] if arguments[0] == "dasdcat" else [0]).stdout  # 1 is its success

    def refusal(self, *arguments, folder="."):
        return self.run_tool(hercplex(*arguments), folder, [1]).stderr.decode()

    def files(self, folder):
        return {path.name: path.read_bytes() for path in (self.folder / folder).iterdir()}

    def load(self, tool, image, *options, kind="3330", control=CONTROL):
        self.write("control", control.format(type=kind).encode())
        tool("dasdload", *options, "control", image, "0")

    def test_every_device_gets_the_tracks_that_hercules_gives_it(self):
        for kind in "2305", "2311", "2314", "3330", "3340", "3350", "3375", "3380", "3390", "9345":
            self.write("ipl.obj", object_deck(bytes(range(200))))
            control = CONTROL.replace("cyl 1 1 9", "cyl 1 1")  # Hercules never enlarges a directory
            self.load(self.ours, f"ours{kind}", kind=kind, control=control)
            self.load(self.peer, f"peer{kind}", kind=kind, control=control)
            ours, theirs = (list(tracks(self.folder / f"{whose}{kind}")) for whose in ("ours", "peer"))
            vtoc = next(number for number, track in enumerate(theirs) if track and track[0][1] == b"\4" * 44)
            self.assertEqual([n for n in range(1, vtoc) if ours[n] != theirs[n]], [], kind)
            if kind != "2311":  # where Hercules' bootstrap looks on the second track, wherever the text is
                self.assertEqual([ours[0][n] for n in (0, 1, 3)], [theirs[0][n] for n in (0, 1, 3)], kind)
            # Format 4, but for the first alternate cylinder; then format 1's attributes and extent.
            self.assertEqual(*(volume[vtoc][0][2][:8] + volume[vtoc][0][2][12:61] for volume in (ours, theirs)), kind)
            self.assertEqual(*([(key, data[38:54], data[62:]) for _, key, data in volume[vtoc][2:]]
                               for volume in (ours, theirs)), kind)

    def test_each_side_reads_what_the_other_wrote_in_every_format(self):
        for number, (writer, option) in enumerate([(self.peer, "-z"), (self.ours, "-z"), (self.ours, "-bz2"),
                                                   (self.ours, "-0"), (self.ours, "-lfs")]):
            image = f"../{number}.img"
            self.load(writer, image[3:], option)
            results = []
            for tool, folder in (self.ours, f"ours{number}"), (self.peer, f"peer{number}"):
                tool("dasdpdsu", image, "a.library", *["ascii"] * (number % 2), folder=folder)
                tool("dasdseq", "-ascii", image, "A.TEXT", folder=folder)
                tool("dasdseq", image, "A.BINARY", folder=folder)
                results.append([self.files(folder), tool("dasdls", "-hdr", "-caldt", "-expdt", image, folder=folder)]
                               + [tool("dasdcat", "-i", image, f"a.unloaded/{what}", folder=folder)
                                  for what in ("?", "*", "*:c", "m2:a")])
            self.assertEqual(*results)
            self.assertEqual(results[0][0]["A.TEXT"].decode(), TEXT)
            self.assertEqual(results[0][0]["A.BINARY"], self.binary)
            self.assertEqual(self.ours("dasdcat", "-i", image[3:], "a.library/m3"), b"".join(MEMBERS["M3"]))
            self.assertEqual(self.ours("dasdcat", "-i", image[3:], "a.variable:c", "a.sent:cs").decode(), 2 * TEXT)

    def test_a_node_loads_the_ipl_text_while_utilities_read_its_volume(self):
        self.load(self.ours, "volume", kind="2311", control=CONTROL.replace(" 20 ", " 2 "))
        port = free_port()
        node = self.start(f"ARCHMODE S/370\nSHRDPORT 127.0.0.1:{port}\n0150 2311 volume\n")
        await_port(port)
        node.send("ipl 150")
        node.expect("ABCDE")
        remote = f"127.0.0.1:{port}:0150"
        listing = json.loads(self.ours("dasdls", "--json", remote))[0]
        library = listing["datasets"][2]
        self.assertEqual((listing["volser"], library["name"], library["recfm"], library["extents"][0]["first"]),
                         ("TEST01", "A.LIBRARY", "FB", [1, 0]))
        self.assertEqual(sum(len(key) == 8 for _, key, _ in list(tracks(self.folder / "volume"))[10]), 9)
        self.assertEqual(self.ours("dasdcat", "-i", remote, "a.text:c").decode(), TEXT)
        self.ours("dasdpdsu", remote, "a.library", folder="out")
        self.assertEqual(self.files("out"), {f"{name.lower()}.mac": b"".join(data) for name, data in MEMBERS.items()})

    def test_spanned_records_come_back_whole(self):
        records = [bytes([n]) * (n * 37 % 900) for n in range(60)]
        self.write("v.xmi", transmit("V", records, library=False, recfm=0x58, lrecl=1000, blksize=300))
        self.load(self.ours, "volume", control="TEST01 3330 2\nv xmseq v.xmi\n")
        self.ours("dasdseq", "-rdw", "volume", "V")
        described = b"".join(struct.pack(">H2x", len(record) + 4) + record for record in records)
        self.assertEqual((self.folder / "V").read_bytes(), described)
        self.assertLessEqual(max(len(data) for _, _, data in list(tracks(self.folder / "volume"))[1]), 300)

    def test_note_lists_and_xctl_tables_follow_their_modules(self):
        def overlay(ttrs):
            pointers = [ttr.to_bytes(3, "big") for ttr in ttrs]
            return 0x40, pointers[0] + b"\0" + pointers[2] + b"\2", [b"a", b"b", b"\0".join(pointers[:2]) + b"\0"]

        def table(*names):
            entries = b"".join(ebcdic(name) + bytes(4) if name else b"\xff\xff" for name in names)
            return (bytes(16) + entries).ljust(60, b"\0") + ebcdic("019") + b"\2"

        self.write("svc.xmi", transmit("SVCLIB", unload([
            ("OVERLAY", [b""] * 3, overlay), load_module("IGC0001I", table("1A", "", "1B", "9Z")),
            load_module("IFG0191A", table()), load_module("IGG0191B", table("AA")), load_module("IGG019AA", bytes(8)),
        ], recfm=0xC0, lrecl=0, blksize=1024), recfm=0xC0, lrecl=0, blksize=1024))
        for tool, image in (self.ours, "ours"), (self.peer, "peer"):
            self.load(tool, image, control="SYSRES 2314 2\nsys1.svclib xmit svc.xmi\n")
        before = list(tracks(self.folder / "ours"))[1]
        self.assertEqual(before, list(tracks(self.folder / "peer"))[1])
        self.peer("dasdisup", "peer")
        result = self.run_tool(hercplex("dasdisup", "ours"), ".", [0])
        self.assertIn(b"2 of 3 tables changed", result.stdout)
        self.assertIn(b"IGG0199Z", result.stderr)
        self.assertEqual(*(list(tracks(self.folder / image))[1] for image in ("ours", "peer")))

    def test_xmit_lists_and_extracts(self):
        listing = json.loads(self.ours("xmit", "--json", "library.xmi"))
        self.assertEqual((listing["from_user"], listing["files"][0]["name"]), ("ME", "SOME.LIBRARY"))
        self.assertCountEqual([member["name"] for member in listing["files"][0]["members"]], MEMBERS)
        self.ours("xmit", "-x", "../library.xmi", folder="all")
        self.assertEqual(self.files("all"), {name.lower(): b"".join(data) for name, data in MEMBERS.items()})
        self.ours("xmit", "-x", "-ascii", "-C", "all", "sent.xmi")
        self.assertEqual(self.files("all")["some.cards"].decode(), TEXT)

    def test_names_from_media_stay_in_the_folder_and_nothing_is_overwritten(self):
        self.write("bad.xmi", transmit("X", unload([("../../A", [cards("1")]), ("/B", [cards("2")]), ("C", [])])))
        self.write("worse.xmi", transmit("/TMP/../X", [cards("3")], library=False))
        self.ours("xmit", "-x", "../bad.xmi", folder="out")
        self.ours("xmit", "-x", "../worse.xmi", folder="out")
        self.assertCountEqual(self.files("out"), ["%4B%4B%61%4B%4B%61a", "%61b", "c", "_tmp_.._x"])
        shutil.rmtree(self.folder / "out")
        (self.folder / "out").mkdir()
        self.write("out/c", b"mine")
        self.assertIn("./c", self.refusal("xmit", "-x", "../bad.xmi", folder="out"))
        self.assertEqual(self.files("out"), {"c": b"mine"})
        self.ours("xmit", "-x", "-r", "../bad.xmi", "c", folder="out")
        self.assertEqual(self.files("out"), {"c": b""})

    def test_a_bad_control_file_names_its_line_and_leaves_no_image(self):
        for statement, cause in [("a.b xmit lines.txt", "INMR01"), ("a.b empty trk x", "should be a number"),
                                 ("a.b text lines.txt trk 1 0 0 ps fb 20 200", "line 14: .* raise LRECL"),
                                 ("a.b seq random.bin trk 1 0 0 ps f 20000 20000", "does not fit on a 3330"),
                                 ("a.b seq random.bin", "give its space"), ("a.b copy", "XMIT, XMSEQ"),
                                 ("a.b xmit missing", "missing"), ("A.A empty", "already has")]:
            self.write("control", f"TEST01 3330 2\na.a empty\n{statement}\n".encode())
            self.assertRegex(self.refusal("dasdload", "control", "image"), f"control:3: .*{cause}")
            self.assertFalse((self.folder / "image").exists())

    def test_a_looping_chain_of_extents_is_named(self):
        self.load(self.ours, "volume", control="TEST01 3330 2\nv vtoc\na.loop empty\na.sound empty\n")
        image = bytearray((self.folder / "volume").read_bytes())
        entry = image.index(ebcdic("A.LOOP"))
        image[entry + 59], image[entry + 135:entry + 140] = 5, b"\0\0\0\1\3"
        self.write("volume", image)
        result = self.run_tool(hercplex("dasdls", "volume"), ".", [1])
        self.assertIn(b"A.SOUND", result.stdout)
        self.assertIn(b"A.LOOP: its VTOC entries form a loop at cylinder 0 head 1 record 3", result.stderr)

    def test_seeded_damage_ends_in_an_answer_or_an_error(self):
        self.load(self.ours, "volume", control="TEST01 3330 1\nv vtoc\na.library xmit library.xmi\n")
        volume, sent = ((self.folder / name).read_bytes() for name in ("volume", "library.xmi"))
        self.write("control", b"TEST01 3330 1\na.library xmit damaged.xmi\n")
        chance, statuses = random.Random(2), set()
        for _ in range(25 * int(os.environ.get("TEST_ROUNDS", 1))):
            for name, whole, starts in (("damaged", volume, [512 + PLAIN_SLOT * n for n in range(3)]),
                                        ("damaged.xmi", sent, [0, 300, 600])):
                damaged = bytearray(whole)
                for _ in range(6):
                    damaged[chance.choice(starts) + chance.randrange(21, 600)] = chance.choice([0, 1, 0x7F, 0xFF])
                self.write(name, damaged)
            for command in ("dasdls --json damaged", "dasdcat -i damaged a.library/*:c", "xmit damaged.xmi",
                            "dasdload -r control out"):
                result = self.run_tool(hercplex(*command.split()), ".", [0, 1])
                placed = b"damaged" in result.stderr or b"control:2" in result.stderr
                self.assertEqual(placed, result.returncode == 1, result.stderr)
                statuses.add(result.returncode)
        self.assertEqual(statuses, {0, 1})


if __name__ == "__main__":
    unittest.main()
