"""docs/reference.md and `help` say what the node really has."""
import os
import re
import subprocess
import unittest
from pathlib import Path

from support.node import NodeTest, hercplex

REFERENCE = (Path(os.environ["SOURCE_DIR"]) / "docs" / "reference.md").read_text()


class Reference(NodeTest):
    def test_the_table_is_current(self):
        rows = subprocess.run(hercplex("node", "--reference"), text=True, capture_output=True, check=True).stdout
        self.assertEqual(REFERENCE.partition("| **The node**")[2].splitlines()[1:], rows.splitlines()[1:],
                         "run `make reference`")

    def test_every_device_type_is_known(self):
        types = [name for row in re.findall(r"^\| (.*?) \| Device \|", REFERENCE, re.M)
                 for name in re.findall("`(.*?)`", row)]
        (self.folder / "a.cnf").write_text("".join(f"{n:04X} {name}\n" for n, name in enumerate([*types, "0000"])))
        result = subprocess.run(hercplex("node", "--check", "-f", "a.cnf"), cwd=self.folder, text=True,
                                capture_output=True)
        self.assertIn("3390", types)
        self.assertEqual(re.findall(r"no device type (\S+);", result.stdout), ["0000"])

    def test_each_name_belongs_to_one_verb_and_has_help(self):
        node = self.start("")
        names = node.control.request("complete", text="")["words"]
        self.assertEqual([name for name in names if names.count(name) > 1], [])
        for name in names:
            self.assertRegex(node.command(f"help {name}"), rf"(?m) {re.escape(name)}( |$)")

    def test_no_operands_however_odd_bring_the_node_down(self):
        node = self.start("SHCMDOPT DISABLE\nMAINSIZE 1\n000E 1403 p.txt\n")
        odd = ["", '""', "-", "0", "e", "e e", "1 2 3", "=", "0=", "ffffffffffffffff", "99999999999999999999 *", "%s%n",
               "é" * 600]
        listens_or_ends = ("quit", "exit", "suspend", "http", "shrdport", "cnslport", "sysgport")
        for name in node.control.request("complete", text="")["words"]:
            for operands in odd if not name.startswith(listens_or_ends) and "runtest" not in name else []:
                self.assertIn("ok", node.control.request("command", text=f"{name} {operands}", quiet=True))
        node.command("quit")
        self.assertEqual(node.process.wait(), 0)


if __name__ == "__main__":
    unittest.main()
