"""Fences, cut links, deadlocks, and stock Hercules among our nodes."""
import re
import unittest

from cluster.plex import GRABBER, SMALL, PlexTest, ledger_plex
from support.node import assemble

# Hercules 3.13 connects a CTCE only when its guest gives a command: here, Read until one waits.
LISTENER = """
        .long 0x00080000, start
        .org 0x48
        .long read
        .org 0x78
        .long 0x00080000, start
        .org 0x200
start:  .insn s,0x9c000000,0x600
        bc 7,start
        lpsw wait
        .balign 8
wait:   .long 0x020a0000, 0
read:   .long 0x02001000, 0x20000010
"""


class Faults(PlexTest):
    def test_a_cut_link_delays_the_total_until_it_heals(self):
        self.copy_demo()
        self.declare(ledger_plex(20))
        self.up("sys1")
        self.assertEqual(self.nodes()["sys2"]["state"], "stopped")
        self.assertIn("cut sys1:0E20 to sys2:0E20", self.plex("link", "cut", "sys1:e20"))
        self.up()
        self.wait("ALL POSTED", "sys1", "sys2")
        status = self.status()
        self.assertEqual((status["links"][0]["state"], status["healthy"]), ("cut", False))
        self.assertNotIn("TOTAL", self.plex("logs"))
        self.assertIn("no such link", self.plex("link", "cut", "sys1", "store", status=1))
        self.plex("link", "heal")
        self.assert_exact_total(20)

    def test_a_deadlock_is_named_and_a_fence_breaks_it(self):
        assemble(GRABBER.format(first=0x100, second=0x101), self.folder / "a.bin")
        assemble(GRABBER.format(first=0x101, second=0x100), self.folder / "b.bin")
        self.write("small.cnf", SMALL)
        self.declare("""
            nodes:
              store: {}
              a: {config: small.cnf, ipl: a.ins, ready: wait state}
              Node B: {config: small.cnf, ipl: b.ins, ready: wait state}
            volumes:
              FIRST: {type: 3330, file: first.cckd, create: 1, server: store, device: 100, nodes: [a, Node B]}
              SECOND: {type: 3330, file: second.cckd, create: 1, server: a, device: 101, nodes: [Node B]}
            """)
        self.up()
        self.plex("exec", "a", "restart")
        status = self.await_status(lambda status: status["volumes"][1]["waiters"] == ["a"], "one waiter")
        self.assertEqual([volume["holder"] for volume in status["volumes"]], ["a", "Node B"])
        self.assertEqual(status["deadlocks"], [])
        self.plex("exec", "Node B", "restart")
        self.await_status(lambda status: status["deadlocks"], "a deadlock")
        self.assertIn("DEADLOCK: a waits for SECOND, which Node B has reserved; "
                      "Node B waits for FIRST, which a has reserved.", self.plex("status"))

        self.assertEqual(self.plex("fence", "Node B"), "store has fenced Node B\na has fenced Node B\n")
        status = self.await_status(lambda status: status["volumes"][1]["holder"] == "a", "the waiter to go on")
        self.assertEqual((status["deadlocks"], status["volumes"][0]["fenced"]), ([], ["Node B"]))
        self.plex("fence", "--undo", "Node B")
        self.assertEqual(self.status()["volumes"][0]["fenced"], [])


class StockHercules(PlexTest):
    def run_ledger(self, **engines):
        self.copy_demo()
        self.declare(ledger_plex(40, pause=1, **engines))
        self.up()
        self.assert_exact_total(40)

    def test_as_a_client_of_our_keyed_server(self):
        self.run_ledger(sys2="engine: hercules", more="keys: always")
        answer = self.plex("exec", "sys2", "devlist")
        self.assertEqual(re.findall(r"(?m)^0:(\w+)", answer), ["0009", "0100", "0101", "0E20"])
        self.assertIn("stock Hercules", self.plex("fence", "sys2", status=1))
        self.assertNotIn("hercplex-mark", self.plex("logs"))
        self.plex("down")
        self.assert_exact_ledger(40)

    def test_as_the_server(self):
        self.run_ledger(store="engine: hercules")
        self.plex("down")
        self.assert_exact_ledger(40)

    def test_a_ctce_link_comes_up_with_it(self):
        assemble(LISTENER, self.folder / "listen.bin")
        self.declare("nodes: {a: {}, b: {engine: hercules, after: a, ipl: listen.ins}}\n"
                     "links: [{type: ctce, between: ['a:0500', 'b:0600']}]")
        self.up()
        self.await_status(lambda status: status["links"][0]["ends"][0]["received"], "a frame")

    def test_its_failed_ipl_is_reported(self):
        self.write("a.cnf", SMALL + "000C 3505 *\n")
        self.declare("nodes: {a: {engine: hercules, config: a.cnf, ipl: 000C}}")
        self.assertIn("a: the IPL failed: HHCCP029E", self.up(status=1))


if __name__ == "__main__":
    unittest.main()
