"""Linux fetches a file from the host through each kind of adapter, in a network namespace that the test makes.
The guest is that of tests/cluster/test_linux.py."""
import hashlib
import http.server
import os
import random
import subprocess
import sys
import threading
import unittest
from pathlib import Path

from support.node import NodeTest, hercplex

GUEST = Path(os.environ.get("LINUX_GUEST", Path(hercplex()[0]).parent / "linux-guest")).resolve()
FILE = random.Random(1).randbytes(300000)

# The statement, and the guest's driver, devices and layer. Adapter n has network 10.n.0.0, with the host at .2.
ADAPTERS = [
    ("0E40.2 CTCI 10.0.0.15 10.0.0.2", "ctcm", "0e40 0e41", None),
    ("0440 LCS hostip=10.1.0.2/24", "lcs", "0440 0441", None),
    ("0600.3 QETH ipaddr 10.2.0.2/24", "qeth", "0600 0601 0602", 2),
    ("0604.3 QETH ipaddr 10.3.0.2", "qeth", "0604 0605 0606", 3),
    ("0608.3 QETH iface user ipaddr 10.4.0.2", "qeth", "0608 0609 060a", 3),
]


class Server(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(FILE)

    def log_message(self, *_):
        pass


class Host(NodeTest):
    def shell(self, node, command):
        node.send(f".{command}; echo status $?")
        self.assertEqual(node.expect(r"status (\d+)")[1], "0", node.log()[-2000:])

    def test_each_adapter_reaches_a_server_on_the_host(self):
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        server = self.enterContext(http.server.HTTPServer(("", 80), Server))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        (self.folder / "guest").symlink_to(GUEST)
        node = self.start("ARCHMODE z/Arch\nMAINSIZE 256\nOSTAILOR QUIET\nCODEPAGE 819/500\n" +
                          "".join(f"{adapter[0]}\n" for adapter in ADAPTERS))
        node.send("ipl guest/linux.ins")
        node.expect("is up at", 300)
        self.shell(node, "for m in lcs qeth llc stp bridge qeth_l2 qeth_l3; do insmod /modules/$m.ko*; done")
        for network, (_, driver, devices, layer) in enumerate(ADAPTERS):
            group = [f"0.0.{device}" for device in devices.split()]
            self.shell(node, f"cd /sys/bus/ccwgroup; echo {','.join(group)} >drivers/{driver}/group; "
                             f"cd devices/{group[0]}" + f"; echo {int(layer == 2)} >layer2" * bool(layer))
            self.shell(node, f"echo 1 >online; ip address add 10.{network}.0.15/24 dev `ls net`; "
                             "ip link set `ls net` mtu 1400 up")
            self.shell(node, f"wget -q -O - http://10.{network}.0.2/ | md5sum | grep {hashlib.md5(FILE).hexdigest()}")
        self.assertEqual([link["received"] > 200 for link in node.status()["links"]], [True] * len(ADAPTERS))


if __name__ == "__main__":
    if sys.argv[1:] == ["--inside"]:
        unittest.main(argv=sys.argv[:1])
    probe = subprocess.run(["unshare", "-rn", "ip", "tuntap", "add", "mode", "tun"])
    if probe.returncode or not (GUEST / "linux.ins").exists():
        print("This needs the Linux guest, and the right to make a network namespace with a TUN interface.")
        sys.exit(77)
    os.execvp("unshare", ["unshare", "-rn", sys.executable, "-B", __file__, "--inside"])
