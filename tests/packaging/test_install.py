"""What `make install` puts in place, and that `make uninstall` takes it away."""
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from support.node import hercplex

BUILD = Path(hercplex()[0]).parent


def run(*command, **options):
    return subprocess.run(command, check=True, text=True, capture_output=True, **options).stdout


def make(target, prefix):
    run("make", "-C", BUILD, target, f"prefix={prefix}", env=os.environ | {"MAKEFLAGS": ""})


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.prefix = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        make("install", cls.prefix)
        cls.program = cls.prefix / "bin/hercplex"

    def test_the_demo_runs_from_an_empty_folder(self):
        with tempfile.TemporaryDirectory() as folder:
            printed = run(self.prefix / "share/hercplex/examples/demo/run", self.program, cwd=folder)
        self.assertIn("The total is right.", printed)

    def test_each_command_has_a_page_with_its_options(self):
        commands = set(re.findall(r"^  (\w+) ", run(self.program, "help"), re.MULTILINE)) - {"help", "version"}
        pages = self.prefix / "share/man/man1"
        self.assertEqual({page.stem for page in pages.iterdir()}, {"hercplex", *(f"hercplex-{c}" for c in commands)})
        self.assertIn("--allow-read NETWORK", run("groff", "-man", "-Tascii", pages / "hercplex-serve.1"))

    def test_completion(self):
        script = '. "$1"; shift; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _hercplex "$1"; echo "${COMPREPLY[@]}"'
        source = self.prefix / "share/bash-completion/completions/hercplex"
        for words, choices in (["rest"], "restart restore"), (["serve", "--al"], "--allow --allow-read"), \
                (["serve", "work"], ""):
            self.assertEqual(run("bash", "-c", script, "bash", source, self.program, *words).strip(), choices)

    def test_the_service_is_valid(self):
        units = self.prefix / "lib/systemd/system"
        verdict = subprocess.run(["systemd-analyze", "verify", "--man=no", units / "hercplex-serve@store.service"],
                                 text=True, capture_output=True)
        self.assertEqual((verdict.returncode, re.findall(".*hercplex.*", verdict.stderr)), (0, []))

    def test_uninstall_leaves_no_file(self):
        with tempfile.TemporaryDirectory() as prefix:
            make("install", prefix)
            make("uninstall", prefix)
            self.assertEqual([path for path in Path(prefix).rglob("*") if not path.is_dir()], [])


if __name__ == "__main__":
    unittest.main()
