"""The exports pass their managers' own checks, and what they tell a manager to run does run."""
import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import unittest
from pathlib import Path

import yaml

from cluster.plex import PlexTest, ledger_plex
from support.node import PATIENCE, hercplex

AGENT = Path(os.environ["SOURCE_DIR"]).resolve() / "cluster/ocf/server"


class Export(PlexTest):
    folder_name = "it's \"my\" $HOME 100%"

    def setUp(self):
        super().setUp()
        self.copy_demo()
        self.declare("name: 'the \"$plex\" %n'" + ledger_plex(20, store="restart: 'on-failure:3'"))

    def check(self, *command, **options):
        result = subprocess.run(command, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
        self.assertEqual(result.returncode, 0, result.stdout)
        return result.stdout

    def start_unit(self, unit, notifications):
        """Does what systemd would with the unit, and waits for its notification."""
        settings = dict(line.split("=", 1) for line in unit.read_text().splitlines() if "=" in line)
        credentials = self.scratch / unit.stem
        credentials.mkdir()
        name, source = settings["LoadCredential"].split(":")
        shutil.copy(unit.parent / Path(source).name, credentials / name)
        words = [word.replace("$$", "$").replace("%d/", f"{credentials}/").replace("%%", "%")
                 for word in shlex.split(settings["ExecStart"])]
        service = self.enterContext(subprocess.Popen(words, cwd="/", stdout=subprocess.PIPE, text=True,
                                                     stderr=subprocess.STDOUT,
                                                     env=os.environ | {"NOTIFY_SOCKET": notifications.getsockname()}))
        self.addCleanup(service.terminate)
        self.assertEqual(notifications.recv(100), b"READY=1")
        return service

    def test_systemd(self):
        program = shutil.copy(hercplex()[0], self.folder)
        self.check(program, "export", "systemd", "-o", self.scratch / "units", cwd=self.folder)
        folder = self.scratch / "units/local"
        self.assertEqual({path.stat().st_mode & 0o777 for path in folder.glob("*.json")}, {0o600})
        units = sorted(folder.glob("*.service"))
        self.assertEqual(self.check("systemd-analyze", "verify", *units, *folder.glob("*.target")), "")
        store, *guests = sorted(units, key=lambda unit: "Restart=on-failure" not in unit.read_text())
        for guest in guests:
            self.assertIn(f"After={store.name}", guest.read_text())

        notifications = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        notifications.bind(str(self.scratch / "notify"))
        notifications.settimeout(PATIENCE)
        services = [self.start_unit(unit, notifications) for unit in (store, *guests)]
        self.assert_exact_total(20)
        self.assertEqual(self.up().count("up to date"), 3)
        services[1].terminate()
        self.assertIn("BOTH SYSTEMS FINISHED", services[1].communicate()[0])
        self.assertEqual((services[1].returncode, notifications.recv(100)), (0, b"STOPPING=1"))
        os.kill(self.nodes()["store"]["pid"], signal.SIGKILL)
        self.assertEqual(services[0].wait(PATIENCE), 1)

    def test_kubernetes(self):
        documents = list(yaml.safe_load_all(self.plex("export", "kubernetes", "--image", "example.invalid/h:1")))
        secrets, services, sets = ({each["metadata"]["name"]: each for each in documents if each["kind"] == kind}
                                   for kind in ("Secret", "Service", "StatefulSet"))
        self.assertEqual((len(sets), set(secrets), set(services)), (3, set(sets), set(sets)))
        specs = {}
        for name, each in sets.items():
            self.assertRegex(name, "^[a-z][-a-z0-9]{0,50}[a-z0-9]$")
            template = each["spec"]["template"]
            self.assertEqual(services[name]["spec"]["selector"], template["metadata"]["labels"])
            self.assertEqual(template["spec"]["containers"][0]["image"], "example.invalid/h:1")
            spec = json.loads(secrets[name]["stringData"]["node.json"])
            specs[spec["name"]] = name, spec, "initContainers" in template["spec"]
        (store, served, needs_files), (_, client, client_needs_files) = specs["store"], specs["sys1"]
        self.assertRegex(client["files"]["node.cnf"], f"0100 3330 {store}:{served['port']}:0100 key=")
        self.assertEqual(client["files"]["disk.key"], served["files"]["disk.key"])
        self.assertEqual((needs_files, client_needs_files), (True, False))

    def test_pacemaker(self):
        advice = self.plex("export", "pacemaker")
        [spec] = (self.folder / "pacemaker").glob("*.json")
        parameters = dict(word.split("=", 1) for word in shlex.split(advice.splitlines()[-1]) if "=" in word)
        self.assertEqual(parameters["root"], str(self.folder))
        shutil.copy(spec, self.scratch / "spec.json")
        report = self.check("/usr/sbin/ocf-tester", "-n", "test", "-o", f"spec={self.scratch}/spec.json",
                            "-o", f"program={parameters['program']}", AGENT)
        self.assertIn("passed all tests", report)


if __name__ == "__main__":
    unittest.main()
