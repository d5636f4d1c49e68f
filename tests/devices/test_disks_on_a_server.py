"""Guests of several nodes on one server's volumes."""
import subprocess
import unittest

from support.disks import CHECK, ENDED, Ccw, find, record, run_programs
from support.node import NodeTest, await_port, free_port, hercplex

RESERVE, UNCONDITIONAL_RESERVE, READ_CONFIGURATION = [Ccw(0xB4, 32)], [Ccw(0x14, 32)], [Ccw(0xFA, 256)]


def write(data):
    return find(1, 0, 0) + [Ccw(0x1D, record(1, 0, 1, b"", data))]


class OnAServer(NodeTest):
    def setUp(self):
        super().setUp()
        self.port = free_port()
        for name in "one", "two":  # Hercules 3.13 gives its images no serial number
            subprocess.run(["dasdinit", name, "3390", "SAME01", "2"], cwd=self.folder, check=True, capture_output=True,
                           stdin=subprocess.DEVNULL)
        subprocess.run(hercplex("dasdinit", "locked", "3390", "LOCKED", "2"), cwd=self.folder, check=True,
                       capture_output=True)

    def serve(self):
        server = self.start(f"SHRDPORT 127.0.0.1:{self.port}\n0100 3390 one\n0101 3390 two\n0102 3390 locked ro\n")
        await_port(self.port)
        return server

    def run_on(self, devices, programs):
        statements = "".join(f"{local:04X} 3390 127.0.0.1:{self.port}:{remote:04X}\n"
                             for local, remote in devices.items())
        return run_programs(self.folder, statements, programs)

    def test_a_volume_has_one_identity_under_any_number_and_after_restarts(self):
        answers = []
        for first, second in (0x150, 0x151), (0x2A7, 0x150):
            server = self.serve()
            answers.append([result.data for result in self.run_on(
                {first: 0x100, second: 0x101}, [(first, READ_CONFIGURATION), (second, READ_CONFIGURATION)])])
            server.quit()
        local = run_programs(self.folder, "0333 3390 one", [(0x333, READ_CONFIGURATION)])[0].data
        self.assertEqual(answers[0], answers[1])
        self.assertEqual(answers[0][0], local)
        self.assertNotEqual(*answers[0])

    def test_unconditional_reserve_crosses_the_wire_and_a_refused_write_is_seen(self):
        self.serve()
        results = self.run_on({0x150: 0x100, 0x151: 0x100, 0x152: 0x102}, [
            (0x150, RESERVE), (0x150, write(b"first")), (0x151, [Ccw(0x44, 32)]), (0x151, UNCONDITIONAL_RESERVE),
            (0x151, find(1, 0, 1) + [Ccw(0x06, 5)]), (0x152, write(b"never"))])
        self.assertEqual([result.status for result in results], [ENDED] * 5 + [ENDED | CHECK])
        self.assertEqual(results[2].data[0][0], 0xA0)  # Reset Allegiance: reserved elsewhere
        self.assertEqual(results[4].data, [b"first"])
        self.assertEqual(results[5].sense[1], 0x02)


if __name__ == "__main__":
    unittest.main()
