"""Our client with a server that has no extension: Hercules itself, and ours behind a relay that hides the offer."""
import random
import socket
import subprocess
import threading
import time
import unittest

from shrd import wire
from shrd.guest import MACHINE
from shrd.rig import PEER, UNITS, SharedDiskTest, format_units, make_volume, needs_peer, value
from shrd.wire import DATA, END, READ, RELEASE, RESERVE, START, WRITE, track, without_extension
from support.node import await_port, free_port, hercplex, wait_for


class Pipelining(SharedDiskTest):
    def setUp(self):
        super().setUp()
        self.serve("--fence", 1)
        self.passing = threading.Event()
        self.passing.set()
        self.wire = self.relay(upward=without_extension, downward=lambda reply: self.passing.wait() and reply)
        self.addCleanup(self.passing.set)
        self.client = self.puppet("client", port=self.wire.port)
        self.client.await_state("protocol", "classic")
        self.wire.codes()

    def sent_unanswered(self, command, count):
        """What the client sends for a command while no reply gets through."""
        self.passing.clear()
        self.client.send(command)
        wait_for(lambda: len(self.wire.requests) >= count, "requests")
        return self.wire.codes()

    def test_a_program_waits_for_one_round_trip_at_each_end(self):
        self.assertEqual(self.sent_unanswered("begin 15 write", 2), [START, READ])
        self.passing.set()
        self.assertEqual((self.client.answer(), self.client.put(15, 1), self.wire.codes()), ("ok", "ok", []))
        self.assertEqual(self.sent_unanswered("end", 2), [WRITE, END])
        self.assertFalse(self.client.answers_within(0.1))
        self.passing.set()
        self.assertEqual((self.client.answer(), self.on_disk(15)), ("ok", 1))

    def test_the_end_of_a_read_is_not_awaited(self):
        self.client.do("begin 15", "read 15 0 1")
        self.wire.codes()
        self.assertEqual((self.sent_unanswered("end", 1), self.client.answer()), ([END], "ok"))

    def test_nothing_waits_under_our_own_reserve(self):
        self.client.load(15)
        self.client.reserve()
        wait_for(lambda: RESERVE in [request.code for request in self.wire.requests], "RESERVE")
        self.wire.codes()
        self.passing.clear()
        self.assertEqual(self.client.load(15), 0)
        self.client.release()
        wait_for(lambda: len(self.wire.requests) == 2, "RELEASE and END")
        self.assertEqual(self.wire.codes(), [RELEASE, END])

    def test_requests_go_one_at_a_time_where_replies_stall(self):
        self.wire.downward = lambda reply: time.sleep(0.05) or self.passing.wait() and reply
        for unit in UNITS[:4]:
            self.client.store(unit, 1)
        self.assertEqual(self.on_disk(UNITS[3]), 1)
        self.client.do("begin 15 write", f"write 15 {DATA} 01")
        self.wire.codes()
        self.assertEqual(self.sent_unanswered("end", 1), [WRITE])
        time.sleep(0.1)
        self.assertEqual(self.wire.codes(), [])

    def test_an_idle_connection_is_replaced_unnoticed_but_a_lost_reserve_is_not(self):
        self.client.load(15)
        self.wire.drop()
        self.classic().store(15, value(1), DATA)
        self.assertEqual(self.client.load(15), 1)
        self.client.reserve()
        self.wire.drop()
        self.client.await_state("reserve_lost", True)
        self.client.do("begin 15 write")
        self.assertEqual(self.client.put(15, 2), "unreachable")

    def test_a_write_of_unknown_outcome_is_an_error_and_is_not_repeated(self):
        self.client.do("begin 15 write", f"write 15 {DATA} {value(1).hex()}")
        self.sent_unanswered("end", 4)
        self.wire.drop()
        self.passing.set()
        self.assertEqual(self.client.answer(), "unreachable")
        self.client.load(15)
        self.assertNotIn(WRITE, self.wire.codes())


class BadServers(SharedDiskTest):
    def test_damaged_replies_give_errors_and_never_a_crash(self):
        self.serve("--fence", 1, formatted=UNITS)
        chance = random.Random(5)

        def damage(reply):
            if chance.random() < 0.97:
                return reply
            return chance.choice((reply._replace(code=chance.choice((0x08, 0x10, 0x20, 0x40, 0xF6))),
                                  reply._replace(code=0x10, flag=chance.randrange(256)),
                                  reply._replace(data=chance.randbytes(chance.choice((0, 3, 64, 65535)))),
                                  reply._replace(data=reply.data[:-1]))) if reply.code != wire.RECALL else reply
        for upward in without_extension, lambda request: request:
            client = self.puppet("client", "timeout=1", port=self.relay(upward=upward, downward=damage).port)
            good = 0
            for unit in chance.choices(UNITS, k=150):
                if client.ask(f"begin {unit}") == "ok" and client.ask(f"read {unit} 0 65535") == "ok":
                    self.assertEqual(bytes.fromhex(client.data), track(unit, bytes(8), bytes(4000)))
                    good += 1
                client.ask("end")
            self.assertGreater(good, 50)
            self.assertEqual(client.quit(), 0)

    def test_another_kind_of_server_is_named_as_such(self):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            client = self.puppet("client", port=listener.getsockname()[1])
            with listener.accept()[0] as connection:
                connection.sendall(b"220 \0\2ready")
                wait_for(lambda: "not a shared-device server" in client.log(), "the error")


@needs_peer
class Hercules(SharedDiskTest):
    def start_server(self, disks):
        self.port = free_port()
        self.start(f"{MACHINE}SHRDPORT {self.port}\n{disks}", program=PEER)
        self.addCleanup(self.folder.joinpath(f"/tmp/hercules_shared.{self.port}").unlink, missing_ok=True)
        await_port(self.port)

    def test_other_kinds_of_disk(self):
        disks = [("2314", "old.ckd", 2, 5, []), ("3370", "plain.fba", 250, 2, []), ("9336", "z.cfba", 500, 2, ["-z"])]
        for kind, name, size, _, options in disks:
            subprocess.run(hercplex("dasdinit", *options, name, kind, "OTHER", size), cwd=self.folder, check=True,
                           capture_output=True)
        self.start_server("".join(f"010{number} {disk[0]} {disk[1]}\n" for number, disk in enumerate(disks)))
        for number, (kind, name, _, unit, _) in enumerate(disks):
            writer, reader = (self.puppet(role, at=f"127.0.0.1:{self.port}:010{number}", kind=kind) for role in "wr")
            writer.do(f"begin {unit} write")
            before = writer.read(unit)
            writer.do(f"write {unit} 13 c1c2", "end")
            reader.do(f"begin {unit}")
            self.assertEqual(reader.read(unit), before[:13] + b"\xc1\xc2" + before[15:], name)

    def test_two_clients_and_a_classic_one_share_a_compressed_volume(self):
        make_volume(self.folder / "disk.cckd", "-z")
        make_volume(self.folder / "ro.ckd", cylinders=1)
        self.start_server("0100 3390 disk.cckd cu=3990-6\n0101 3390 ro.ckd ro\n")
        format_units(self.port, UNITS[:2])
        clients = self.puppet("a", "comp=1"), self.puppet("b", at=f"localhost:{self.port}")

        def count(client, reserving):
            for _ in range(40):
                if reserving:
                    client.reserve()
                    client.store(15, client.load(15) + 1)
                    client.release()
                else:
                    client.do("begin 15 write")
                    client.do(f"write 15 {DATA} {value(client.get(15) + 1).hex()}", "end")
        threads = [threading.Thread(target=count, args=pair) for pair in zip(clients, (False, True))]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self.assertEqual(self.on_disk(15), 80)
        self.assertEqual([(state["control_unit"], state["serial"]) for state in (each.state() for each in clients)],
                         [(0x3990, clients[0].state()["serial"])] * 2)
        self.check_that_a_busy_client_starves_nobody(clients[0])

        refused = self.puppet("c", at=f"127.0.0.1:{self.port}:0101")
        refused.do("begin 0 write", f"write 0 {DATA} 01")
        self.assertEqual(refused.ask("end"), "failed")

    def check_that_a_busy_client_starves_nobody(self, client):
        late, running = self.classic(), True

        def read():
            while running:
                client.load(16)
        thread = threading.Thread(target=read)
        thread.start()
        try:
            for number in range(20):
                late.store(16, value(number), DATA)
        finally:
            running = False
            thread.join()
        self.assertEqual(client.load(16), 19)


if __name__ == "__main__":
    unittest.main()
