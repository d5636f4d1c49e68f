"""dasdinit, dasdcopy and dasdconv, beside Hercules' own."""
import gzip
import os
import pty
import random
import resource
import signal
import struct
import subprocess
import threading
import unittest
from contextlib import closing

from shrd.wire import Classic
from support.node import HERCULES, PATIENCE, Node, await_port, free_port, hercplex, wait_for
from tools.image_files import GROUP, SHAPES, Compressed, ImageTest, make_track, null_track, text

MODELS = """2305 2305-1 2305-2 2311 2311-1 2314 2314-1 3330 3330-1 3330-2 3330-11 3340 3340-1 3340-35 3340-2 3340-70
3350 3350-1 3375 3375-1 3380 3380-1 3380-A 3380-B 3380-D 3380-J 3380-2 3380-E 3380-3 3380-K EMC3380K+ EMC3380K++
3390 3390-1 3390-2 3390-3 3390-9 3390-27 3390-J 3390-54 3390-JJ 9345 9345-1 9345-2 0671 0671-04 0671-08 3310 3310-1
3370 3370-1 3370-A1 3370-B1 3370-2 3370-A2 3370-B2 9313 9332 9332-400 9332-600 9335 9336 9336-10
9336-20 9336-25""".split()
OWNER = "HERCULES".encode("cp037"), "HERCPLEX".encode("cp037")


class Dasdinit(ImageTest):
    def shape(self, name):
        header = (self.folder / name).read_bytes()[:1024]
        (self.folder / name).unlink()
        return header[:17 if header[0] == ord("C") else 8], header[552:556]

    def test_every_model_has_hercules_geometry(self):
        for model in MODELS:
            with self.subTest(model):
                alternates = "" if model.startswith("2305") else "-a"  # Hercules 3 gives those none
                self.theirs(f"dasdinit -z {alternates} theirs {model} VOL001")
                self.ours(f"dasdinit -z {alternates} ours {model} VOL001")
                self.assertEqual(self.shape("ours"), self.shape("theirs"))

    def test_contents_are_those_of_hercules(self):
        for options, operands in [("", "2311 abc 3"), ("-r", "3350 1"), ("-linux", "3390 LNX001 2"),
                                  ("", "9336 FBA001 250"), ("-r", "3370 100")]:
            self.theirs(f"dasdinit {options} theirs {operands}")
            expected = self.contents("theirs")
            if isinstance(expected, list):
                expected[0] = expected[0].replace(*OWNER)
            for form in "", "-z", "-bz2", "-0":
                with self.subTest(options=options, operands=operands, form=form):
                    self.ours(f"dasdinit -b -m {options} {form} ours {operands}")
                    self.assert_holds("ours", expected)
                    if form:
                        self.assert_hercules_accepts("ours")
                    (self.folder / "ours").unlink()
            (self.folder / "theirs").unlink()

    def test_a_large_linux_volume_lists_its_free_space_as_hercules_does(self):
        self.theirs("dasdinit -z -linux theirs 3390 LNX001 4370")
        self.ours("dasdinit -z -linux ours 3390 LNX001 4370")
        self.assertEqual(Compressed(self.folder / "ours").unit(1), Compressed(self.folder / "theirs").unit(1))

    def test_refusals_leave_nothing(self):
        for line, words in [("d 3391 A", '"3391"'), ("d 3390-4 A", '"3390-4"'), ("d 3390 TOOLONG", "volume serial"),
                            ("d 3390 A 0", "1 to 65535"), ("-linux d 3380 A", "only for a 3390"), ("d 3390", "give")]:
            self.ours(f"dasdinit {line}", 2)
            self.assertIn(words, self.err)
        self.ours("dasdinit d 3390 A 3", 1,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100000, 100000)))
        self.assertIn("cannot write d: File too large", self.err)
        self.assertEqual(self.names(), [])
        (self.folder / "d").write_text("precious")
        self.ours("dasdinit d 3390 A 1", 1)
        self.assertEqual((self.folder / "d").read_text(), "precious")

    def test_progress_shows_on_a_terminal_and_an_interrupt_leaves_nothing(self):
        ours, theirs = pty.openpty()
        with subprocess.Popen(hercplex("dasdinit", "-lfs", "big", "3390-54", "BIG001"), cwd=self.folder,
                              stderr=theirs) as process:
            os.close(theirs)
            try:
                shown = os.read(ours, 200)
            finally:
                process.send_signal(signal.SIGTERM)
        os.close(ours)
        self.assertRegex(shown, rb"big \[.*\] +\d+%")
        self.assertEqual((process.returncode, self.names()), (-signal.SIGTERM, []))


class Dasdcopy(ImageTest):
    def test_each_side_reads_what_the_other_writes(self):
        rng = random.Random(1)
        blocks = text(rng, 2 * GROUP) + bytes(GROUP) + rng.randbytes(GROUP + 7 * 512)
        (self.folder / "fba").write_bytes(blocks)
        for plain, expected, kind in ("ckd", self.plain("ckd"), "CKD"), ("fba", blocks, "FBA"):
            for method in "-z", "-bz2", "-0":
                with self.subTest(plain=plain, method=method):
                    self.ours(f"dasdcopy -r {method} {plain} ours")
                    self.assert_holds("ours", expected)
                    self.assert_hercules_accepts("ours")
                    self.theirs(f"dasdcopy -q -r -o {kind} ours back")
                    self.assert_holds("back", expected)
                    self.theirs(f"dasdcopy -q -r {method} {plain} theirs")
                    self.theirs("cckdswap theirs")
                    self.ours("dasdcopy -r theirs back")
                    self.assert_holds("back", expected)

    def test_names_and_options_choose_the_format(self):
        tracks = self.plain("p", cylinders=2)
        (self.folder / "f").write_bytes(b"FBA data" * 640)
        for line, identifier in [("dasdcopy p c", "CKD_C370"), ("dasdcopy c o", "CKD_P370"),
                                 ("dasdcopy -lfs p o", "CKD_P370"), ("dasdcopy -bz2 c o", "CKD_C370"),
                                 ("dasdcopy64 p w", "CKD_C064"), ("dasdcopy -z w o", "CKD_C064"),
                                 ("dasdcopy -o cckd w o", "CKD_C370"), ("dasdcopy -o CKD64 c o", "CKD_P064"),
                                 ("ckd2cckd p o", "CKD_C370"), ("cckd2ckd c o", "CKD_P370"),
                                 ("ckd2cckd64 p o", "CKD_C064"), ("cckd642ckd w o", "CKD_P370"),
                                 ("convto64 c o", "CKD_C064"), ("fba2cfba f g", "FBA_C370"),
                                 ("fba2cfba64 f h", "FBA_C064"), ("cfba2fba g o", "FBA data"),
                                 ("cfba642fba h o", "FBA data")]:
            with self.subTest(line):
                self.ours(line.replace(" ", " -r ", 1))
                self.assertEqual((self.folder / line[-1]).read_bytes()[:8].decode(), identifier)
                self.assert_holds(line[-1], tracks if identifier[0] == "C" else b"FBA data" * 640)
        self.ours("fba2cfba p x", 1)
        self.assertIn("p is a CKD volume", self.err)

    def test_sizes(self):
        tracks = self.plain("p", 0x2311, 3)
        self.ours("dasdcopy -a p all")
        self.assert_holds("all", tracks + [null_track(unit, 10, 1) for unit in range(30, 2030)])
        self.ours("dasdcopy -cyls 0 all used")
        self.assert_holds("used", tracks)
        self.ours("dasdcopy -cyls 1 p cut")
        self.assert_holds("cut", tracks[:10])
        self.assertIn("cylinders 1 to 2 of p are left out", self.err)
        (self.folder / "f").write_bytes(b"x" * 512 * 130)
        for blocks in 125, 135, 250:
            self.ours(f"dasdcopy -r -blks {blocks} f g")
            self.assert_holds("g", (b"x" * 512 * 130).ljust(blocks * 512, b"\0")[:blocks * 512])

    def test_a_volume_in_several_files(self):
        tracks = self.plain("whole", 0x2311, 5)
        whole = (self.folder / "whole").read_bytes()
        for number, (first, end) in enumerate([(0, 2), (2, 3), (3, 5)], 1):
            header = whole[:17] + struct.pack("<BH", number, end - 1 if end < 5 else 0) + whole[20:512]
            (self.folder / f"v_{number}.a.ckd").write_bytes(header + whole[512 + first * 40960:512 + end * 40960])
        self.theirs("dasdcopy -q v_1.a.ckd theirs")
        self.assert_holds("theirs", tracks)
        server = self.enterContext(closing(self.server_of("v_1.a.ckd")))
        with closing(Classic(server.port)) as client:
            for unit in 19, 20, 49:
                tracks[unit] = make_track(unit, 10, [b"changed"])
                client.store(unit, tracks[unit])
        self.assertEqual(server.stop(), 0)
        self.ours("dasdcopy v_1.a.ckd ours")
        self.assert_holds("ours", tracks)
        self.ours("dasdcopy v_2.a.ckd x", 1)
        self.assertIn("name its first file", self.err)
        (self.folder / "v_3.a.ckd").unlink()
        self.ours("dasdcopy v_1.a.ckd x", 1)
        self.assertIn("cannot open v_3.a.ckd", self.err)

    @unittest.skipUnless(os.environ.get("TEST_LARGE_IMAGES"), "writes 5 GB")
    def test_a_large_volume_is_cut_where_hercules_cuts_it(self):
        self.theirs("dasdinit -r theirs.ckd 3390 2520")
        self.ours("dasdinit -r ours.ckd 3390 2520")
        for number in 1, 2:
            self.theirs(f"cmp -n 20 ours_{number}.ckd theirs_{number}.ckd")
            self.theirs(f"cmp -i 32 ours_{number}.ckd theirs_{number}.ckd")

    def test_a_bad_track_stops_the_copy_unless_it_is_salvaged(self):
        tracks = self.plain("p", 0x2311, 3)
        with (self.folder / "p").open("r+b") as file:
            file.seek(512 + 14 * 4096 + 5)
            file.write(b"\1" * 4000)
        self.ours("dasdcopy p c", 1)
        self.assertIn("p: cylinder 1 head 4", self.err)
        self.assertEqual(self.names(), ["p"])
        self.ours("cckdcdsk p", 1)
        self.assertIn("cylinder 1 head 4", self.out)
        self.ours("dasdcopy --salvage p c", 3)
        self.assert_holds("c", tracks[:14] + [null_track(14, 10, 1)] + tracks[15:])

    def test_an_image_in_use_is_not_replaced_read_or_opened_twice(self):
        self.plain("other", 0x2311, 1)
        server = self.serve()
        for line in "dasdcopy -r other disk.ckd", "dasdcopy disk.ckd copy", "serve --listen 127.0.0.1:1 disk.ckd":
            self.ours(line, 1)
            self.assertRegex(self.err + self.out, rf"being written by process {server.process.pid} \(.*serve")
        with (self.folder / "other").open("r+b"):  # as Hercules would, with no lock
            self.ours("serve --listen 127.0.0.1:1 other", 1)
        self.assertIn(f"being written by process {os.getpid()}", self.err + self.out)
        self.ours("dasdcopy -r other other", 1)

    def test_a_remote_volume_in_use_is_copied_at_one_instant(self):
        self.serve(formatted=())
        stop, rounds = threading.Event(), []

        def keep_ends_equal():
            with closing(Classic(self.port)) as client:
                while not stop.is_set():
                    client.ok(0xE2)
                    for unit in 1, 149:
                        client.write(unit, 0, make_track(unit, 15, [b"%8d" % len(rounds)]))
                    client.ok(0xE3)
                    rounds.append(True)

        writer = threading.Thread(target=keep_ends_equal)
        writer.start()
        try:
            wait_for(lambda: rounds, "a write")
            for _ in range(5):
                self.ours(f"dasdcopy -r 127.0.0.1:{self.port}:0100 copy")
                tracks = self.contents("copy")
                self.assertEqual(int(tracks[1][29:37]), int(tracks[149][29:37]))
            done = len(rounds)
            wait_for(lambda: len(rounds) > done, "the volume to be released")
        finally:
            stop.set()
            writer.join(PATIENCE)
        self.ours(f"dasdcopy 127.0.0.1:{self.port}:0200 missing", 1)
        self.assertIn("0200", self.err)

    def test_a_copy_to_and_from_a_server_of_either_kind(self):
        tracks = self.plain("source", 0x3390, 2)
        self.ours("dasdinit -z theirs 3390 THEIRS 2")
        self.serve(formatted=())
        port = free_port()
        config = f"ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\nSHRDPORT {port}\n0100 3390 theirs\n"
        with Node(self.folder, config, program=HERCULES):
            await_port(port)
            for name in f"127.0.0.1:{port}:0100", f"127.0.0.1:{self.port}:0100":
                self.ours(f"dasdcopy source {name}", 1)
                self.assertIn("add -r", self.err)
                self.ours(f"dasdcopy -r source {name}")
                self.ours(f"dasdcopy -r -cyls 2 {name} back")
                self.assert_holds("back", tracks)
                self.ours(f"cckdcdsk {name}")


class Dasdconv(ImageTest):
    def test_it_agrees_with_hercules(self):
        heads, _ = SHAPES[0x2314]
        rng, slots = random.Random(1), []
        for unit in range(200 * heads):
            address = struct.pack(">HH", *divmod(unit, heads))
            slot = (b"\0\x12".ljust(16, b"\0") + address).ljust(48, b"\0")
            sizes = [(0, 8)] + [(rng.choice([0, 3]), rng.randrange(900)) for _ in range(3 * (unit % 50 == 0))]
            for number, (key, data) in enumerate(sizes):
                record = bytes(4) + address + struct.pack(">BBH", number, key, data) + rng.randbytes(key + data)
                slot += record + bytes(-len(record) % 4)
            slots.append(slot.ljust(8192, b"\0"))
        packed = gzip.compress(b"".join(slots), 1)
        (self.folder / "in.gz").write_bytes(packed)
        self.theirs("dasdconv -q in.gz theirs")
        self.ours("dasdconv in.gz ours")
        self.ours("dasdconv -z - piped", input=packed)
        expected = self.contents("theirs")
        self.assert_holds("ours", expected)
        self.assert_holds("piped", expected)
        for data, words in [(b"".join(slots[:45]), "cylinder 2 head 5: the input ends"),
                            (slots[0] + slots[2], "cylinder 0 head 1: its header says"), (b"x" * 99, "not an HDR-30"),
                            (slots[0][:58] + b"\xff" * 8134, "offset 48")]:
            self.ours("dasdconv - bad", 1, input=data)
            self.assertIn(words, self.err)
        self.assertEqual(self.names(), ["in.gz", "ours", "piped", "theirs"])


if __name__ == "__main__":
    unittest.main()
