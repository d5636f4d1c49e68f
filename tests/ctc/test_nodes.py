"""Links between whole nodes, ours and Hercules'. HYPERION names a Hercules 4 command to try as well."""
import os
import random
import shlex
import shutil
import socket
import unittest

from ctc.pump import DONE, IN, MACHINE, OUT, READ, WRITE, ask, echo, port_pair, pump
from support.node import HERCULES, NodeTest, await_port, wait_for

HYPERION = shlex.split(os.environ.get("HYPERION", ""))


def await_links(node, up):
    def states():
        return [link["state"] for link in node.status()["links"]]
    wait_for(lambda: states().count("up") == up, lambda: f"{up} links: {node.command('ctc')}")


class Links(NodeTest):
    def check_echo(self, asker, device, length, rounds):
        data = random.randbytes(length)
        pump(asker, ask(device, length), rounds, data)
        asker.expect(DONE)
        self.assertEqual(asker.storage(IN, length), data)

    def hercules(self, program, name, ours, theirs):
        return self.start(f"{MACHINE}0500 CTCE {theirs} 127.0.0.1 {ours}\n", name=name, program=program)

    def exchange_with(self, program, dialect):
        ports = port_pair(), port_pair()
        node = self.start(f"{MACHINE}0500 CTCE {ports[0]} 127.0.0.1 {ports[1]}\n")
        for _ in range(2):
            with self.hercules(program, "peer", *ports) as peer:
                pump(peer, echo(0x500, 30000), 50)
                await_links(node, 1)
                self.check_echo(node, 0x500, 30000, 50)
                peer.expect(DONE)
                self.assertEqual(node.status()["links"][0]["detail"], dialect)
            await_links(node, 0)

    @unittest.skipUnless(shutil.which("hercules"), "needs Hercules 3.13")
    def test_hercules_3_echoes_before_and_after_it_is_killed(self):
        self.exchange_with(HERCULES, "Hercules 3")

    @unittest.skipUnless(HYPERION, "needs HYPERION")
    def test_hercules_4_echoes_before_and_after_it_is_killed(self):
        self.exchange_with(HYPERION, "Hercules 4")

    @unittest.skipUnless(HYPERION and shutil.which("hercules"), "needs HYPERION and Hercules 3.13")
    def test_a_node_bridges_the_two_dialects(self):
        old, new = [(port_pair(), port_pair()) for _ in range(2)]
        bridge = self.start(f"{MACHINE}0500 CTCE {old[0]} 127.0.0.1 {old[1]}\n0501 CTCE {new[0]} 127.0.0.1 {new[1]}\n")
        asker, echoer = self.hercules(HERCULES, "old", *old), self.hercules(HYPERION, "new", *new)
        pump(echoer, echo(0x500, 16), 20)
        pump(asker, ask(0x500, 16), 20, b"across two ages.")
        pump(bridge, [(0x500, (READ, IN, 16)), (0x501, (WRITE, IN, 16)), (0x501, (READ, OUT, 16)),
                      (0x500, (WRITE, OUT, 16))], 20)
        asker.expect(DONE)
        asker.send(f"r {IN:x}.10")
        asker.expect(b"across two ages.".hex(" ", 4).upper())

    @unittest.skipUnless(shutil.which("hercules"), "needs Hercules 3.13")
    def test_hercules_3_echoes_padded_packets_over_ctct(self):
        ports = port_pair(), port_pair()
        peer = self.start(f"{MACHINE}0500 CTCT {ports[1]} 127.0.0.1 {ports[0]} 100\n", name="peer", program=HERCULES)
        await_port(ports[1])
        node = self.start(f"{MACHINE}0500 CTCT {ports[0]} 127.0.0.1 {ports[1]} 100 pad raw\n")
        block = bytes.fromhex("0026 0024 0800 0000 4500001E 00000000 401166CD 0A000001 0A000002") + b"ten bytes."
        pump(peer, echo(0x500, 110), 3)
        pump(node, ask(0x500, len(block)), 3, block)
        node.expect(DONE)
        self.assertEqual(node.storage(IN, len(block)), block)

    def test_a_mesh_of_sixteen_survives_each_node_being_killed(self):
        count, ports = 16, [port_pair() for _ in range(16)]

        def start(own):
            links = [f"05{other:02X} CTCE {ports[own]} 05{own:02X}=127.0.0.1 {ports[other]}\n"
                     for other in range(count) if other != own]
            return self.start(MACHINE + "".join(links), name=f"node{own}")

        nodes = dict((own, start(own)) for own in random.sample(range(count), count))
        for victim in range(count):
            nodes.pop(victim).close()
            restarted = start(victim)
            await_links(restarted, count - 1)
            for node in nodes.values():
                pump(node, echo(0x500 + victim, 4))
            pump(restarted, [step for other in nodes for step in (
                (0x500 + other, (WRITE, OUT + 4 * other, 4)), (0x500 + other, (READ, IN + 4 * other, 4)))],
                data=bytes(range(4 * count)))
            for node in [restarted, *nodes.values()]:
                node.expect(DONE)
            self.assertEqual(restarted.storage(IN, 4 * count), bytes(i * (i // 4 != victim) for i in range(4 * count)))
            nodes[victim] = restarted
        for node in nodes.values():
            await_links(node, count - 1)

    def send_file_over_bsc(self, program):
        port, file = port_pair(), random.randbytes(4 * 1000)
        sender = self.start(f"{MACHINE}0040 2703 dial=in lhost=127.0.0.1 lport={port} lnctl=bsc rto=60000\n",
                            name="sender", program=program)
        receiver = self.start(f"{MACHINE}0040 2703 dial=out rto=-1\n")
        controls, number = bytes.fromhex("1026 1070"), f"127=0=0=1={port}".encode()
        blocks = [b"\x10\x02" + file[at:at + 1000] for at in range(0, len(file), 1000)]
        pump(sender, [(0x40, (0x27, 0, 1))] +
             [(0x40, (READ, IN, 2), (WRITE, OUT + 4 + 1002 * n, 1002), (WRITE, OUT, 2)) for n in range(4)],
             data=controls + b"".join(blocks))
        # A call that comes before the Enable is hung up on, so the whole exchange is one program that can be repeated.
        pump(receiver, [(0x40, (0x2F, 0, 1), (0x29, OUT + 4, len(number)),
                         *[ccw for n in range(4) for ccw in ((WRITE, OUT + 2, 2), (READ, IN + 1004 * n, 2000))])],
             data=controls + number)
        receiver.expect(DONE)
        self.assertEqual(receiver.storage(IN, 4 * 1004), b"".join(block + controls[:2] for block in blocks))

    def test_two_nodes_exchange_a_file_over_bsc(self):
        self.send_file_over_bsc(None)

    @unittest.skipUnless(shutil.which("hercules"), "needs Hercules 3.13")
    def test_hercules_3_sends_a_file_over_bsc(self):
        self.send_file_over_bsc(HERCULES)

    def test_a_waiting_read_goes_on_after_suspend_and_resume(self):
        ports = port_pair(), port_pair()
        configs = [f"{MACHINE}0500 CTCE {ports[side]} =127.0.0.1 {ports[1 - side]}\n" for side in (0, 1)]
        asker, echoer = self.start(configs[0]), self.start(configs[1], name="before")
        await_links(echoer, 1)
        pump(echoer, echo(0x500, 100))
        wait_for(lambda: echoer.status()["devices"][0]["busy"], "the read")
        echoer.send("suspend saved")
        echoer.process.wait()
        await_links(asker, 0)
        self.start(configs[1], name="after").command("resume saved")
        self.check_echo(asker, 0x500, 100, 1)

    def test_the_operator_cuts_heals_and_captures(self):
        ports = port_pair(), port_pair()
        one, two = [self.start(f"{MACHINE}000E 1403 print{side}\n0500 CTCE {ports[side]} =127.0.0.1 "
                               f"{ports[1 - side]}\n", name=f"side{side}") for side in (0, 1)]
        await_links(two, 1)
        self.assertIn("0:0500 CTCE cut", one.command("ctc cut 500"))
        await_links(two, 0)
        self.assertIn("not a link", one.command("ctc cut e", ok=False))
        one.command("ctc capture 500 link.pcap")
        one.command("ctc heal 500")
        pump(two, echo(0x500, 100))
        self.check_echo(one, 0x500, 100, 1)
        one.command("ctc capture 500 off")
        self.assertEqual((self.folder / "link.pcap").read_bytes().count(one.storage(IN, 100)), 2)

    def test_a_node_with_sixteen_silent_peers_starts_and_quits_with_a_read_blocked(self):
        silent = self.enterContext(socket.create_server(("127.0.0.1", 0), backlog=64))
        peer = f"127.0.0.1 {silent.getsockname()[1]}"
        node = self.start(MACHINE + "".join(f"05{n:02X} CTCT {port_pair()} {peer} 1500 raw\n" for n in range(16)))
        await_links(node, 16)
        pump(node, echo(0x500, 100))
        wait_for(lambda: node.status()["devices"][0]["busy"], "the read")
        self.assertEqual(node.quit(), 0)


if __name__ == "__main__":
    unittest.main()
