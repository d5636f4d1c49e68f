"""`hercplex spool`, against a stand-in for a socket printer."""
import socket
import subprocess
import time
import unittest

from support.node import PATIENCE, NodeTest, hercplex


def banner(kind, number, name):
    return f"\n\n****A  {kind:^5}  JOB {number:4}  {name:8}  ROOM  PRINTER1  JOB {number:4}  {kind:^5}  A****\n"


def job(number, name, body):
    return f"{banner('START', number, name)}\f{body}\f{banner('END', number, name)}"


class Spool(NodeTest):
    def start_spool(self, *options):
        self.printer = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        self.printer.settimeout(PATIENCE)
        place = f"127.0.0.1:{self.printer.getsockname()[1]}"
        self.spool = self.enterContext(subprocess.Popen(hercplex("spool", *options, place, self.folder), text=True,
                                                        stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
        self.addCleanup(self.spool.kill)
        return self.enterContext(self.printer.accept()[0])

    def spool_all(self, output, *options):
        with self.start_spool("--once", *options) as connection:
            connection.sendall(output.encode("latin-1"))
        self.assertEqual(self.spool.wait(PATIENCE), 0)
        return sorted(self.folder.iterdir())

    def test_banners_and_job_cards_part_the_jobs(self):
        (self.folder / "00007-OLD.txt").write_text("kept")
        jobs = [job(1, "ONE", "//INNER JOB 1\n") + "\f", job(2, "ONE", "AGAIN\n") + "\f",
                "   1 //PLAIN JOB 1\n\fMORE\n\f", "// JOB DOS\n"]
        files = self.spool_all("\f" + "".join(jobs))
        self.assertEqual([(file.name, file.read_text()) for file in files],
                         list(zip(["00007-OLD.txt", "00008-ONE.txt", "00009-ONE.txt", "00010-PLAIN.txt",
                                   "00011-DOS.txt"], ["kept", *jobs])))

    def test_a_name_from_the_guest_stays_in_the_folder(self):
        files = self.spool_all("USER ../../x\n\fUSER B\n", "--start", "^USER (.*)")
        self.assertEqual([file.name for file in files], ["00001-______x.txt", "00002-B.txt"])

    def test_a_pause_ends_only_a_job_without_banners_and_a_signal_loses_nothing(self):
        connection = self.start_spool("--idle", "1")
        connection.sendall(b"BARE\n")
        self.assertIn("00001-output.txt", self.spool.stdout.readline())
        connection.sendall(banner("START", 3, "SLOW").encode() + b"\fHALF")
        time.sleep(1.3)
        connection.sendall(b" DONE\n")
        self.spool.terminate()
        self.assertEqual(self.spool.wait(PATIENCE), 0)
        self.assertTrue((self.folder / "00002-SLOW.txt").read_text().endswith("\fHALF DONE\n"))

    def test_a_pdf_has_a_page_for_each_form(self):
        body = "A (B) \\ \xa2\n" + "".join(f"LINE {n}\n" for n in range(2, 71))
        [pdf] = self.spool_all(job(4, "PAGES", body), "--pdf")
        read = subprocess.run(["pdftotext", "-layout", pdf, "-"], capture_output=True, text=True, check=True)
        pages = [" ".join(page.split()) for page in read.stdout.split("\f")[:-1]]
        self.assertEqual((pdf.name, read.stderr, len(pages)), ("00001-PAGES.pdf", "", 4))
        self.assertTrue(pages[1].startswith("A (B) \\ \xa2 LINE 2"))
        self.assertEqual(pages[2], "LINE 67 LINE 68 LINE 69 LINE 70")


if __name__ == "__main__":
    unittest.main()
