"""`check` names each mistake with its file and line, and `plan` derives both ends of everything."""
import json
import re
import socket
import subprocess
import unittest

from cluster.plex import SMALL, PlexTest
from support.node import hercplex

PAIR = """
name: pair
nodes:
  store: {}
  sys1: {config: sys1.cnf, ipl: "0100"}
  sys2: {config: sys2.cnf, ipl: 0100}
volumes:
  WORK01: {type: 3390, file: work01.cckd, create: 10, server: store, device: 0100, nodes: [sys1, sys2]}
links:
  - {type: ctct, between: ["sys1:0E20", "sys2:0E20"]}
"""


class PairTest(PlexTest):
    def setUp(self):
        super().setUp()
        self.write("sys1.cnf", SMALL)
        self.write("sys2.cnf", SMALL)
        self.declare(PAIR)

    def change(self, old, new):
        self.assertIn(old, PAIR)
        self.declare(PAIR.replace(old, new, 1))

    def make_disk(self, name, kind):
        subprocess.run(hercplex("dasdinit", "-z", name, kind, "VOL001", 1), cwd=self.folder, check=True,
                       capture_output=True)


class Check(PairTest):
    def assert_mistakes(self, *patterns):
        lines = self.plex("check", status=1).splitlines()
        self.assertEqual(len(lines), len(patterns), lines)
        for line, pattern in zip(lines, patterns):
            self.assertRegex(line, pattern)

    def test_a_good_plex_passes_and_nothing_is_written(self):
        before = sorted(self.folder.rglob("*"))
        self.assertEqual(self.plex("check"), "plex.yaml is good: 3 nodes, 1 volume, 1 link\n")
        self.plex("plan")
        self.plex("status")
        self.assertEqual(sorted(self.folder.rglob("*")), before)

    def test_each_mistake_in_the_plex_file(self):
        for old, new, *patterns in [
            ("links:", "lnks:", r'^plex.yaml:8: .*unknown key "lnks"; did you mean "links"'),
            ("{config: sys1", "{confg: sys1", r'^plex.yaml:4: sys1 .*"confg"; did you mean "config"'),
            (', "sys2:0E20"', "", r"^plex.yaml:9: the link has only one end"),
            ('"sys2:0E20"', '"sys3:0E20"', r'^plex.yaml:9: there is no node "sys3"; did you mean "sys1"'),
            ('"sys2:0E20"', '"sys2"', r"^plex.yaml:9: .* no device number"),
            ("sys2:0E20", "sys2:0100", r"^plex.yaml:9: sys2 already has a device 0100, from plex.yaml:7"),
            ("sys2:0E20", "sys1:0E20", r"^plex.yaml:9: sys1 already has a device 0E20"),
            ("ctct", "ctcx", r'^plex.yaml:9: type cannot be "ctcx"; did you mean "ctct"'),
            ("3390", "3391", r'^plex.yaml:7: "3391" is not a type of disk'),
            ("device: 0100", "device: 01G0", r'^plex.yaml:7: "01G0" is not a device number'),
            ("create: 10, ", "", r'^plex.yaml:7: work01.cckd does not exist; .*"create"'),
            ("create: 10", "create: ten", r'^plex.yaml:7: create is "ten"; give a decimal number'),
            ("server: store, ", "", r'^plex.yaml:7: volume WORK01 has no "server"'),
            ("WORK01", "WORKING", r"^plex.yaml:7: .* too long to be the new volume's serial"),
            ("sys1.cnf", "absent.cnf", r"^plex.yaml:4: .*absent.cnf.*No such file"),
            ('ipl: "0100"', 'ipl: "0150"', r"^plex.yaml:4: sys1 has no device 0150 to IPL from"),
            ('ipl: "0100"', 'ipl: absent.ins', r"^plex.yaml:4: absent.ins does not exist"),
            ("store: {}", "store: {host: beta}", r'^plex.yaml:3: there is no host "beta"'),
            ("store: {}", "store: {port: 70000}", r"^plex.yaml:3: .*70000.*65535"),
            ("store: {}", "store: {ready: '/(/'}", r"^plex.yaml:3: .* not a regular expression"),
            ("store: {}", "store: {restart: sometimes}", r"^plex.yaml:3: restart cannot be .*on-failure"),
            ("store: {}", "store: {after: store}", r"^plex.yaml:3: store would never start"),
            ("store: {}", "store: {engine: hercules, program: ./absent}", r"^plex.yaml:3: .*no program ./absent"),
            ("store: {}", "store: {}\n  store: {}", r'^plex.yaml:4: "store" is already given on line 3'),
            ("store: {}", "store: [a]", r"^plex.yaml:3: store must be a set of keys"),
            ("  store", "\tstore", r"^plex.yaml:3: this is not valid YAML.*spaces, not tabs"),
            ("store: {}", "store: " + "[" * 50000, r"^plex.yaml:3: more than 16 levels"),
            ("nodes:", "nodes:\xa0", r"^plex.yaml:\d: this is not valid YAML.*no-break spaces"),
            ("store: {}", "store: *other", r"^plex.yaml:3: no anchor &other"),
            ("name: pair", "version: 2", r"^plex.yaml:1: this release reads plex files up to version 1"),
            ("name: pair", "hosts: {b: {ssh: -oProxyCommand=x}}", r"^plex.yaml:1: .* not an ssh destination"),
        ]:
            with self.subTest(new[:40]):
                self.change(old, new)
                self.assert_mistakes(*patterns)

    def test_all_mistakes_come_together_in_order(self):
        self.declare(PAIR.replace("ctct", "ctc").replace("store: {}", "store: {redy: x}"))
        self.write("sys2.cnf", "# a comment\n\n" + SMALL + "INCLUDE more.cnf\n")
        self.write("more.cnf", "#\nMAINSIZE many\n")
        self.assert_mistakes("^more.cnf:2: .*many", '^plex.yaml:3: .*"ready"', "^plex.yaml:9: ")

    def test_a_device_of_the_configuration_clashes(self):
        self.write("sys1.cnf", SMALL + "DEFSYM FIRST 0E1E\n$(FIRST).4 3505 *\n")
        self.assert_mistakes("^plex.yaml:9: sys1 already has a device 0E20, from sys1.cnf:5")

    def test_a_configuration_clashes_with_itself(self):
        self.write("sys1.cnf", "# readers\n" + SMALL + "000C 3505 *\n#\n000C 3505 *\n")
        self.assert_mistakes("^sys1.cnf:7: .*000C.*sys1.cnf:5")

    def test_ports_clash(self):
        self.write("sys1.cnf", SMALL + "CNSLPORT 9270\n")
        self.write("sys2.cnf", SMALL + "SHRDPORT 09270\n")
        self.assert_mistakes("^sys2.cnf:4: sys2 cannot have port 9270, which sys1 has from sys1.cnf:4")

    def test_another_program_has_a_port(self):
        with socket.create_server(("127.0.0.1", 0)) as other:
            self.change("store: {}", f"store: {{port: {other.getsockname()[1]}}}")
            self.assert_mistakes("^plex.yaml:3: another program has port")

    def test_an_image_of_another_type(self):
        self.make_disk("work01.cckd", "3350")
        self.assert_mistakes("^plex.yaml:7: .*work01.cckd is a 3350, not a 3390")

    def test_two_writers_of_one_image_under_two_names(self):
        self.make_disk("own.cckd", "3350")
        (self.folder / "alias.cckd").symlink_to("own.cckd")
        self.write("sys1.cnf", SMALL + "0200 3350 own.cckd\n")
        self.write("sys2.cnf", SMALL + "0200 3350 alias.cckd\n")
        self.assert_mistakes("^sys2.cnf:4: alias.cckd would have two writers, sys2 here and sys1 at sys1.cnf:4")
        for name in "sys1", "sys2":
            self.write(f"{name}.cnf", SMALL + "0200 3350 own.cckd ro sf=$(NODE)_*.cckd\n")
        self.plex("check")

    def test_replicas_would_print_into_one_file(self):
        self.declare("nodes: {sys: {config: sys1.cnf, replicas: 2}}")
        self.write("sys1.cnf", SMALL + "000E 1403 print.txt\n")
        self.assert_mistakes(r"^sys1.cnf:4: print.txt would have two writers.*\$\(NODE\)")

    def test_clocks_disagree(self):
        self.write("sys1.cnf", SMALL + "SYSEPOCH 1928\n")
        self.write("sys2.cnf", SMALL + "SYSEPOCH 1900\n")
        self.assert_mistakes("^sys2.cnf:4: SYSEPOCH is 1900 here and 1928 at sys1.cnf:4")

    def test_the_ends_of_a_stated_link_disagree(self):
        self.write("sys1.cnf", SMALL + "0500 CTCE 9100 0601=127.0.0.1 9102\n")
        self.write("sys2.cnf", SMALL + "0600 CTCE 9102 0500=127.0.0.1 9100\n")
        self.assertIn("sys1.cnf:4: link 0500 expects device 0601, but sys2 has 0600 at sys2.cnf:4",
                      self.plex("check", status=1))

    def test_a_missing_plex_file(self):
        self.assertRegex(self.plex("check", "-f", "absent.yaml", status=1), "absent.yaml: No such file.*hercplex init")


class Plan(PairTest):
    def configs(self):
        plan = json.loads(self.plex("plan", "--json", "--offline"))
        return {node["name"]: node["spec"]["files"]["node.cnf"] for node in plan["nodes"]}

    def wires(self):
        """Each link as its two ends, found only by matching the ports in the derived statements."""
        ends = {near: (f"{node}:{device}", far) for node, config in self.configs().items()
                for device, near, far in re.findall(r"(?m)^(\w+) CTC. (\d+) \S+ (\d+)", config)}
        for near, (_, far) in ends.items():
            self.assertEqual(ends[far][1], near)
        return {" ".join(sorted((name, ends[far][0]))) for name, far in ends.values()}

    def test_clients_call_the_port_of_their_server_on_loopback(self):
        configs = self.configs()
        port = re.search(r"SHRDPORT 127\.0\.0\.1:(\d+)", configs["store"])[1]
        self.assertIn("0100 3390 work01.cckd\n", configs["store"])
        for name in "sys1", "sys2":
            self.assertIn(f"0100 3390 127.0.0.1:{port}:0100\n", configs[name])
        self.assertEqual(self.wires(), {"sys1:0E20 sys2:0E20"})

    def test_traffic_between_hosts_gets_keys(self):
        self.declare(PAIR.replace("ipl: 0100", "ipl: 0100, host: beta")
                     + "hosts: {beta: {ssh: beta.invalid, address: b.invalid}, local: {address: '2001:db8::1'}}")
        configs = self.configs()
        self.assertRegex(configs["store"], r"SHRDPORT \d+\nSHRDKEY \S+/disk.key\n")
        self.assertRegex(configs["sys2"], r"0100 3390 \[2001:db8::1\]:\d+:0100 key=\S+/disk.key\n")
        self.assertRegex(configs["sys1"], r"0E20 CTCT \d+ b.invalid .*key=\S+/link.key\n")

    def test_stock_hercules_is_admitted_by_the_address_of_its_host(self):
        self.declare(PAIR.replace("ipl: 0100", "ipl: 0100, host: beta, engine: hercules")
                     + "hosts: {beta: {ssh: beta.invalid, address: localhost}, local: {address: 192.0.2.1}}")
        configs = self.configs()
        self.assertRegex(configs["store"], r"SHRDKEY .*\nSHRDALLOW 127.0.0.1\n")
        self.assertNotIn("key=", configs["sys2"])

    def test_one_clock_and_distinct_cpus(self):
        self.write("sys1.cnf", SMALL + "CPUSERIAL 000611\nSYSEPOCH 1900\nYROFFSET -28\n")
        self.write("sys2.cnf", SMALL + "CPUSERIAL 000611\n")
        configs = self.configs()
        serials = [re.findall(r"CPUSERIAL (\w+)", config) for config in configs.values()]
        self.assertEqual(len({serial for [serial] in serials}), 3)
        self.assertEqual(serials[1], ["000611"])
        for config in configs.values():
            self.assertEqual(config.count("YROFFSET -28\n"), 1)

    def test_rings_meshes_and_pairs(self):
        for link, expected in [
            ("ring: n", {"n1:0E20 n2:0E21", "n2:0E20 n3:0E21", "n1:0E21 n3:0E20"}),
            ("mesh: [n1, n2, n3]", {"n1:0E21 n2:0E20", "n1:0E22 n3:0E20", "n2:0E22 n3:0E21"}),
            ("mesh: [n1, n3], pair: true", {"n1:0E22 n3:0E21", "n1:0E23 n3:0E20"}),
        ]:
            self.declare(f"nodes: {{n: {{replicas: 3}}}}\nlinks: [{{type: ctce, device: 0E20, {link}}}]")
            self.assertEqual(self.wires(), expected)

    def test_anchors_and_merges(self):
        expected = self.configs()
        self.change('  sys1: {config: sys1.cnf, ipl: "0100"}\n  sys2: {config: sys2.cnf, ipl: 0100}',
                    "  sys1: &guest {config: sys1.cnf, ipl: 0100}\n  sys2: {<<: *guest, config: sys2.cnf}")
        self.assertEqual(self.configs(), expected)

    def test_files_as_windows_saves_them(self):
        expected = self.configs()
        for encoding in "utf-8-sig", "utf-16":
            for name, text in ("plex.yaml", PAIR), ("sys1.cnf", SMALL):
                (self.folder / name).write_bytes((text.replace("\n", "\r\n") + "\x1a").encode(encoding))
            self.assertEqual(self.configs(), expected)

    def test_the_file_may_be_named_before_or_after_the_command(self):
        (self.folder / "plex.yaml").rename(self.folder / "other.yaml")
        self.assertEqual(self.plex("-f", "other.yaml", "plan"), self.plex("plan", "-f", "../plex/other.yaml"))


if __name__ == "__main__":
    unittest.main()
