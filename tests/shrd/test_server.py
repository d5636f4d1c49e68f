"""The server, as a classic client sees it."""
import bz2
import os
import random
import select
import socket
import struct
import subprocess
import unittest
import zlib

from shrd import wire
from shrd.rig import SharedDiskTest, make_volume, value
from shrd.wire import DATA, END, OK, PURGE, QUERY, RELEASE, START, track
from support.node import PATIENCE, hercplex, wait_for


class Protocol(SharedDiskTest):
    def test_queries_describe_the_volume(self):
        self.serve()
        client = self.classic()
        self.assertEqual(client.ok(QUERY, 0x48).data, struct.pack(">I", 10))
        self.assertEqual(client.ok(QUERY, 0x41).data[3:5].hex(), "3390")
        self.assertEqual(client.ok(QUERY, 0x42).data[:6].hex(), "ff3990c23390")
        self.assertEqual(client.ok(QUERY, 0x45).data.hex(), "9039c200")
        self.assertRegex(client.ok(QUERY, 0x44).data, rb"^\d{12}$")
        self.assertEqual(client.ok(0x43).data, struct.pack(">I", 10))
        self.assertEqual(client.ask(QUERY, 0x7F).code, 0xF0)

    def test_first_requests_that_are_refused(self):
        self.serve()
        for device, request, flag, code in (0x100, START, 0, 0xF3), (0x999, wire.CONNECT, 1, 0xF7), \
                (0x100, wire.CONNECT, 0x11, 0xF1):
            reply = self.classic(device=device, connect=False).ask(request, flag)
            self.assertEqual((reply.code, reply.flag, reply.data[-1]), (code, request, 0))

    def test_purge_lists_name_what_others_wrote(self):
        self.serve(formatted=range(15, 35))
        reader, writer = self.classic(), self.classic()

        def purged():
            reply = reader.ok(START)
            reader.ok(END)
            return reply.code, [unit for unit, in struct.iter_unpack(">I", reply.data)]
        self.assertEqual(purged(), (PURGE, []))
        for _ in range(600):
            reader.store(15, b"own", DATA)
        self.assertEqual(purged(), (OK, []))
        for count, expected in (16, list(range(15, 31))), (17, []):
            for unit in [*range(15, 15 + count)] * 2:
                writer.store(unit, b"other", DATA)
            self.assertEqual(purged(), (PURGE, expected))

    def test_waiters_are_served_in_order_of_arrival(self):
        self.serve()
        holder, *waiters = [self.classic() for _ in range(6)]
        holder.ok(START)
        random.Random(1).shuffle(waiters)
        for waiter in waiters:
            waiter.send(START)
            wait_for(lambda: f"#{waiter.id}" in self.server.report().split("waiting: ")[-1].split("\n")[0], "a waiter")
        for waiter in waiters:
            holder.ok(END)
            self.assertEqual(waiter.receive().code, PURGE)
            holder = waiter

    def test_256_clients_each_get_a_turn(self):
        self.serve()
        clients = [self.classic() for _ in range(256)]
        for client in clients:
            client.send(START)
        while clients:
            (ready,), _, _ = select.select([client.socket for client in clients], [], [], PATIENCE)
            client = clients.pop([client.socket for client in clients].index(ready))
            client.receive()
            client.write(15, DATA, value(struct.unpack_from(">Q", client.read(15), DATA)[0] + 1))
            client.ok(END)
        self.assertEqual(self.on_disk(15), 256)

    def test_a_reserve_keeps_others_out_until_release_and_end(self):
        self.serve()
        owner, other = self.classic(), self.classic()
        owner.take_reserve()
        self.assertTrue(other.is_busy())
        self.assertEqual(other.ask(RELEASE).code, 0xF6)
        self.assertEqual(other.try_write(15, DATA, b"x").code, 0xF6)
        owner.ok(RELEASE)
        self.assertTrue(other.is_busy())
        owner.ok(END)
        self.assertFalse(other.is_busy())

    def test_a_classic_reserve_outlives_its_socket_and_the_server(self):
        self.serve()
        owner = self.classic()
        owner.take_reserve()
        owner.close()
        self.assertTrue(self.classic().is_busy())
        self.server.kill()
        self.server.start()
        other, owner = self.classic(), self.classic(ident=owner.id, connect=False)
        self.assertTrue(other.is_busy())
        for code in START, RELEASE, END:
            owner.ok(code)
        self.assertFalse(other.is_busy())

    def test_silent_owners_are_fenced(self):
        self.serve("--fence", 1)
        gone, stuck, patient = self.classic(), self.classic(), self.classic()
        gone.take_reserve()
        gone.close()
        stuck.ok(START)
        patient.store(15, value(1), DATA)
        self.assertRaises(ConnectionError, stuck.write, 15, DATA, value(2))
        self.assertEqual(self.on_disk(15), 1)

    def test_compression_both_ways(self):
        self.serve(image=["-bz2"])
        client, image = self.classic(), track(20, b"some text " * 900)
        self.assertEqual(client.ok(wire.COMPRESS, 0x13).data, b"\0\3")
        client.ok(START)
        for flag, compress in (0x26, bz2.compress), (0x16, zlib.compress):
            client.ok(wire.WRITE_COMPRESSED, flag, struct.pack(">HI", 0, 20) + compress(image))
            reply = client.ask(wire.READ, 0, struct.pack(">I", 20))
            self.assertEqual((reply.code, reply.flag, zlib.decompress(reply.data)), (wire.COMPRESSED, 0x10, image))
            image = track(20, b"more text " * 800)

    def test_stored_tracks_pass_through(self):
        self.serve(image=["-bz2"])
        image = track(20, b"some text " * 900)
        self.classic().store(20, image)
        self.server.stop()
        self.server.start()
        client = self.classic()
        client.ok(wire.COMPRESS, 0x30)
        client.ok(START)
        reply = client.ask(wire.READ, 0, struct.pack(">I", 20))
        self.assertEqual((reply.code, reply.flag, bz2.decompress(reply.data[5:])), (wire.COMPRESSED, 0x25, image[5:]))

    def test_bad_writes_change_nothing(self):
        self.serve()
        client = self.classic()
        before = client.load(15)
        client.ok(START)
        place = struct.pack(">HI", DATA, 15)
        for code, flag, data in (
                (wire.WRITE, 0, b"\0"), (wire.WRITE, 0, struct.pack(">HI", 60000, 15) + b"x"),
                (wire.WRITE, 0, struct.pack(">HI", 5, 150) + b"x"), (wire.WRITE, 0, place + b"\1" * 9000),
                (wire.WRITE_COMPRESSED, 0x16, place + b"junk"), (wire.WRITE_COMPRESSED, 0x1F, place),
                (wire.WRITE_COMPRESSED, 0x76, place),
                (wire.WRITE_COMPRESSED, 0x26, place + bz2.compress(bytes(9 << 20)))):
            self.assertEqual(client.ask(code, flag, data)[:2], (wire.IO_ERROR, 0x0E))
        self.assertEqual(client.ok(wire.SENSE).data[1], 0x40)
        self.assertEqual(client.read(15), before)

    def test_random_messages_leave_it_serving(self):
        self.serve("--fence", 1)
        chance = random.Random(2)
        codes = [*range(0xE2, 0xED), 0xD0, 0xD1, 0xD2, 0xF9, 0x43, wire.CONNECT]
        for round_ in range(int(os.environ.get("ROUNDS", 12))):
            client = self.classic(connect=False)
            client.ok(wire.CONNECT, 1, b"HPLX\1" + bytes([round_ % 4]) + chance.randbytes(chance.randrange(16, 99))
                      if round_ % 2 else b"")
            try:
                for _ in range(80):
                    client.send(chance.choice(codes), chance.choice((0, 1, 2, 3, 0x16, chance.randrange(256))),
                                bytes(3) + chance.randbytes(chance.choice((0, 1, 3, 40))))
                client.send(wire.DISCONNECT)
                while True:
                    client.receive()
            except ConnectionError:
                client.close()
        self.assertEqual(self.on_disk(15), 0)
        self.assertEqual(self.server.stop(), 0)

    def test_a_client_that_does_not_read_gets_everything_later_and_stalls_nobody(self):
        self.serve()
        make = track(20, bytes(range(256)) * 200)
        greedy = self.classic()
        greedy.store(20, make)
        greedy.send(START)
        for _ in range(600):
            greedy.send(wire.READ, 0, struct.pack(">I", 20))
        self.assertEqual(self.classic().ok(QUERY, 0x48).data[-1], 10)
        greedy.receive()
        self.assertEqual({greedy.receive().data for _ in range(600)}, {make})

    def test_the_unix_socket_is_private_and_goes_with_the_server(self):
        self.serve()
        path = self.folder.joinpath(f"/tmp/hercules_shared.{self.port}")
        self.assertEqual(path.stat().st_mode & 0o777, 0o700)
        with socket.socket(socket.AF_UNIX) as local:
            local.connect(str(path))
            local.sendall(wire.Message(wire.CONNECT, 1, 0x100, 0, b"").pack())
            self.assertEqual(wire.receive(local).code, OK)
        self.assertEqual(self.server.stop(), 0)
        self.assertFalse(path.exists())


class Command(SharedDiskTest):
    def refusal(self, *arguments):
        done = subprocess.run(hercplex("serve", *arguments), cwd=self.folder, capture_output=True, text=True)
        self.assertNotEqual(done.returncode, 0)
        return done.stderr

    def test_mistakes_are_explained(self):
        self.serve()
        make_volume(self.folder / "other.ckd", cylinders=1)
        listen = "--listen", f"127.0.0.1:{self.port}"
        self.assertIn("at least one image", self.refusal(*listen))
        self.assertIn("--bogus is not an option", self.refusal("--bogus"))
        self.assertIn("both device 0150", self.refusal(*listen, "150=other.ckd", "0150=disk.ckd"))
        self.assertIn("1 to 65535", self.refusal("--listen", "127.0.0.1:70000", "other.ckd"))
        self.assertIn("missing.ckd", self.refusal(*listen, "missing.ckd"))
        self.assertIn("already in use", self.refusal(*listen, "other.ckd"))
        self.assertIn(str(self.server.process.pid), self.refusal(*listen, "disk.ckd"))

    def test_device_numbers_follow_on(self):
        make_volume(self.folder / "other.ckd", cylinders=1)
        self.serve("2FF=other.ckd", formatted=())
        self.assertEqual([self.classic(device=device).ok(QUERY, 0x48).data[-1] for device in (0x2FF, 0x300)], [1, 10])


if __name__ == "__main__":
    unittest.main()
