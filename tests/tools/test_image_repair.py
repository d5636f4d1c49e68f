"""cckdcdsk, cckdcomp, cckdswap and cckddiag."""
import json
import os
import random
import struct
import unittest
from contextlib import closing

from shrd.wire import Classic
from tools.image_files import GROUP, Compressed, ImageTest, make_tracks, text

ROUNDS = int(os.environ.get("REPAIR_ROUNDS", 12))


def overlap(a, b):
    return a.start < b.stop and b.start < a.stop


class Repair(ImageTest):
    def worn(self, options="-z"):
        """A file that has been written to, so that its free space is full of earlier versions of its tracks."""
        tracks, later = self.plain("plain", 0x2311, 60), make_tracks(0x2311, 60, seed=2)
        self.ours(f"dasdcopy -r {options} plain disk")
        with closing(self.server_of("disk")) as server, closing(Classic(server.port)) as client:
            for unit in range(0, 600, 3):
                client.store(unit, later[unit])
                tracks[unit] = later[unit]
            self.assertEqual(server.stop(), 0)
        self.assertGreater(Compressed(self.folder / "disk").free, 0)
        return tracks

    def repair(self, data, level="-3"):
        """Damage must be seen without being touched, and then leave a file that both checkers accept."""
        for old in self.folder.glob("bad*"):
            old.unlink()
        (self.folder / "bad").write_bytes(data)
        self.ours("cckdcdsk -3 -ro bad", 1)
        self.assertEqual((self.folder / "bad").read_bytes(), data)
        status = self.ours(f"cckdcdsk {level} --json bad", (0, 3))
        report, = json.loads(self.out)
        if status == 3:
            self.assertEqual((self.folder / "bad.damaged").read_bytes(), data)
        self.ours("cckdcdsk -3 -ro bad")
        if data[5:8] == b"370":
            self.assert_hercules_accepts("bad")
        return report

    def check_repair(self, image, tracks, data, damage):
        report, found = self.repair(data), self.contents("bad")
        for unit, (offset, length) in enumerate(image.entries):
            if offset and not overlap(damage, range(offset, offset + length)):
                self.assertEqual(found[unit], tracks[unit], f"track {unit} was not damaged")
            elif offset and found[unit] != tracks[unit] and image.data[offset]:
                self.assertEqual(report["result"], "data lost", f"track {unit} was lost in silence")
            elif not offset and report["result"] == "repaired":
                self.assertLessEqual(len(found[unit]), 37, f"an earlier version of track {unit} came back")

    def test_truncations(self):
        tracks, image = self.worn(), Compressed(self.folder / "disk")
        rng = random.Random(1)
        for size in [1030, *(rng.randrange(1024, len(image.data)) for _ in range(ROUNDS))]:
            with self.subTest(size=size):
                self.check_repair(image, tracks, image.data[:size], range(size, len(image.data)))

    def test_corruptions(self):
        for options in "-z", "-o CCKD64 -bz2":
            tracks, image = self.worn(options), Compressed(self.folder / "disk")
            rng = random.Random(2)
            packed = [unit for unit, (offset, _) in enumerate(image.entries) if offset and image.data[offset]]
            for _ in range(ROUNDS if options == "-z" else ROUNDS // 4):
                unit = rng.choice(packed)
                offset, length = image.entries[unit]
                entry = image.tables[unit // 256] + unit % 256 * image.entry.size
                word = image.entry.size // 2
                for start, size in [(offset + rng.randrange(length - 20), rng.choice([8, 512, 9000])),
                                    (entry, rng.choice([word, 512])), (1024 + unit // 256 * word, word)]:
                    damage = range(start, min(start + size, len(image.data)))
                    junk = rng.choice([rng.randbytes, bytes])(len(damage))
                    with self.subTest(options=options, damage=damage, junk=junk[:4]):
                        self.check_repair(image, tracks, image.data[:start] + junk + image.data[damage.stop:], damage)

    def test_fba_groups_are_found_without_their_table(self):
        rng = random.Random(3)
        blocks = text(rng, GROUP) + rng.randbytes(2 * GROUP) + bytes(GROUP) + text(rng, GROUP) + rng.randbytes(GROUP)
        (self.folder / "plain").write_bytes(blocks)
        self.ours("dasdcopy plain disk")
        data = (self.folder / "disk").read_bytes()
        self.assertEqual(self.repair(data[:1024] + b"junk" + data[1028:])["recovered"], 5)
        self.assert_holds("bad", blocks)

    def test_a_free_list_that_loops_and_a_header_that_is_gone(self):
        tracks, data = self.worn(), bytearray((self.folder / "disk").read_bytes())
        start, = struct.unpack_from("<I", data, 532)
        data[start:start + 8] = struct.pack("<II", start, 8)
        report = self.repair(bytes(data), "-1")
        self.assertIn(f"loops at offset {start}", report["findings"][0]["text"])
        self.assertEqual(report["result"], "repaired")
        self.assert_holds("bad", tracks)
        data = (self.folder / "bad").read_bytes()
        self.repair(data[:512] + bytes(524) + data[1036:], "-4")
        found = self.contents("bad")
        self.assertEqual(len(found), 2000)
        self.assertTrue(all(found[unit] == track for unit, track in enumerate(tracks) if len(track) > 37))

    def test_the_older_free_chain_and_a_file_left_open(self):
        tracks, data = self.worn(), bytearray((self.folder / "disk").read_bytes())
        start, count = struct.unpack_from("<I8xI", data, 532)
        areas = list(struct.iter_unpack("<II", data[start + 8:start + 8 + 8 * count]))
        for (offset, length), (following, _) in zip(areas, areas[1:] + [(0, 0)]):
            data[offset:offset + 8] = struct.pack("<II", following, length)
        data[532:536] = struct.pack("<I", areas[0][0])
        (self.folder / "disk").write_bytes(data)
        self.ours("cckdcdsk -ro disk")
        self.assertEqual(self.out, "disk: sound\n")
        data[515] |= 0x80
        data[524:552] = bytes(28)
        (self.folder / "disk").write_bytes(data)
        self.ours("cckdcdsk disk")
        self.assertIn("did not close it", self.out)
        self.assert_hercules_accepts("disk")
        self.assert_holds("disk", tracks)

    def test_compacting_and_swapping(self):
        tracks = self.worn()
        (self.folder / "disk").chmod(0o640)
        (self.folder / "link").symlink_to("disk")
        (self.folder / "theirs").write_bytes((self.folder / "disk").read_bytes())
        self.theirs("cckdcomp theirs")
        self.ours("cckdcomp link")
        self.assertEqual((self.folder / "disk").stat().st_size, (self.folder / "theirs").stat().st_size)
        self.assertEqual(((self.folder / "disk").stat().st_mode & 0o777, (self.folder / "link").is_symlink()),
                         (0o640, True))
        self.assert_hercules_accepts("disk")
        self.ours("cckdswap disk")
        self.assertTrue((self.folder / "disk").read_bytes()[515] & 2)
        self.assert_holds("disk", tracks)
        self.theirs("cckdswap disk")
        self.assert_hercules_accepts("disk")
        self.assert_holds("disk", tracks)
        damaged = (self.folder / "disk").read_bytes()[:-100]
        (self.folder / "disk").write_bytes(damaged)
        self.ours("cckdcomp disk", 1)
        self.assertIn("repair it with `hercplex cckdcdsk`", self.err)
        self.assertEqual((self.folder / "disk").read_bytes(), damaged)

    def test_cckddiag_shows_what_the_file_holds(self):
        self.theirs("dasdinit -z disk 3390 DIAG01 20")
        image = Compressed(self.folder / "disk")
        self.ours("cckddiag --json -d -c -1 -2 -x -a 0 0 -o 0x0 8 disk")
        report = json.loads(self.out)
        self.assertEqual((report["device_header"]["heads"], report["compressed_header"]["cylinders"]), (15, 20))
        self.assertEqual(report["compressed_header"]["size"], len(image.data))
        self.assertEqual(tuple(row["offset"] for row in report["level1"]), image.tables)
        self.assertEqual([(row["offset"], row["length"]) for row in report["level2"]], image.entries[:256])
        self.assertEqual(bytes.fromhex(report["records"][3]["data"])[:10].decode("cp037"), "VOL1DIAG01")
        self.assertEqual(bytes.fromhex(report["bytes"]["data"]), b"CKD_C370")
        self.ours("cckddiag -x -r 0 disk")
        self.assertRegex(self.out, "E5D6D3F1 C4C9C1C7 .* VOL1DIAG01")
        self.ours("cckddiag -t -a 20 0 disk", 1)
        self.assertIn("which has 20 cylinders", self.err)

    def test_no_damage_to_the_headers_crashes_a_utility(self):
        self.plain("plain", 0x2311, 3)
        self.ours("dasdcopy plain disk")
        data, rng = (self.folder / "disk").read_bytes(), random.Random(4)
        (self.folder / "bad").write_bytes(data[:556] + b"\2" + data[557:])
        self.ours("dasdcopy -cyls 9 bad copy", 1)
        self.assertIn("null track is too long for a 2311", self.err)
        for _ in range(ROUNDS):
            at = rng.choice([*range(3, 20), *range(512, 560), *range(1024, 1028)])
            (self.folder / "bad").write_bytes(data[:at] + rng.choice([b"\0", b"\xff", b"\x02"]) + data[at + 1:])
            for line in "cckddiag -d -c -1 -2 -x -r 1 bad", "dasdcopy -r -z bad copy", "cckdcdsk -3 bad":
                with self.subTest(at=at, line=line):
                    self.ours(line, (0, 1, 3))


if __name__ == "__main__":
    unittest.main()
