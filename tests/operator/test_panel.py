"""The full-screen panel, in tmux."""
import re
import shlex
import subprocess
import unittest

from support.node import NodeTest, assemble, hercplex, wait_for

LOOP = ".long 0x00080000, 0x200\n.org 0x200\nla %r5,0x123\nb 0x200"
WAIT = ".long 0x000a0000, 0xbeef"


class Panel(NodeTest):
    def tmux(self, *arguments):
        return subprocess.run(["tmux", "-u", "-f", "/dev/null", "-S", self.folder / "tmux", *arguments],
                              cwd=self.folder,
                              capture_output=True, text=True).stdout

    def open(self, *arguments):
        self.tmux("kill-session", "-t", "panel")
        self.tmux("start-server", ";", "set", "-g", "exit-empty", "off", ";", "new-session", "-d", "-s", "panel", "-x",
                  "80", "-y", "24",
                  f"LC_ALL=C.UTF-8 {shlex.join(hercplex(*arguments))}; echo status $?; read line")
        self.addCleanup(self.tmux, "kill-server")
        self.see("Esc: machine")

    def screen(self):
        return self.tmux("capture-pane", "-p")

    def see(self, pattern):
        return wait_for(lambda: re.search(pattern, self.screen(), re.M), lambda: f"/{pattern}/ on:\n{self.screen()}")

    def keys(self, *keys):
        self.tmux("send-keys", *keys)

    def test_editing_history_completion_and_the_machine_view(self):
        assemble(WAIT, self.folder / "guest.bin")
        (self.folder / "hercules.cnf").write_text('ARCHMODE S/370\nPANTITLE "My plex"\nPANRATE FAST\n'
                                                  '000E 1403 paper.txt\nDEFSYM PF03 "msgnoh * third key"\n')
        self.open("node")
        self.see("My plex +S/370 stopped")
        self.keys("msgnoh * wrld", "Left", "Left", "Left", "ö", "Enter")
        self.see("^wörld$")
        self.keys("Up", "C-w", "again", "Enter", "F3")
        self.see("(?s)^again$.*^third key$")
        self.keys("devl", "Tab")
        self.see("^==> devlist$")
        self.keys("C-u", "ipl guest.", "Tab")
        self.see("^guest.bin +guest.ins")
        self.keys("i", "Tab")
        self.see("^==> ipl guest.ins$")
        self.keys("Enter", "gpr 5=123", "Enter", "Escape")
        self.see(r"(?s)^00 +disabled-wait .*000A0000 0000BEEF.*^R4 +00000000 00000123.*^0:000E 1403 .*paper.txt")
        self.keys("C-d", "C-c", "quit", "Enter")
        self.see("(?s)the node has ended.*status 0")

    def test_leaving_a_background_node_and_coming_back(self):
        node = self.start("ARCHMODE S/370\n")
        node.command(f"ipl {assemble(LOOP, self.folder / 'guest.bin')}")
        node.command("msgnoh * from before")
        self.open("panel", node.socket_path)
        self.see("^from before$")
        self.keys("msgnoh * first visit", "Enter")
        self.see("^first visit$")
        self.keys("C-d")
        self.see("(?s)goes on running.*status 0")
        count = node.status()["instructions"]
        wait_for(lambda: node.status()["instructions"] > count, "the guest to run on")
        self.open("panel", node.socket_path)
        self.see("(?s)^from before$.*^first visit$.*running")
        self.keys("Up")
        self.see(r"^==> msgnoh \* first visit$")
        node.command("quit")
        self.see("(?s)The node has ended.*status 0")

    def test_scrolling_wrapping_and_escape_sequences(self):
        node = self.start("")
        node.command(r"sh printf 'a\033[2Jb\n%0100dend\n' 0; seq 100")
        self.open("panel", node.socket_path)
        self.see("^100$")
        self.keys("Home", "NPage")
        self.see(r"^a\.\[2Jb\n0{80}\n0{20}end$")
        node.command("msgnoh * newest")
        self.tmux("resize-window", "-x", "60", "-y", "30")
        self.see(r"^0{60}\n0{40}end$")
        self.keys("End")
        self.see("^newest$")

    def test_no_node_is_explained(self):
        result = subprocess.run(hercplex("panel", self.folder / "absent"), capture_output=True, text=True)
        self.assertEqual(result.returncode, 1)
        self.assertIn("--control", result.stderr)


if __name__ == "__main__":
    unittest.main()
