"""Plays a guest's side of a PTP connection, and pings the host through it. With HYPERION, the same connection is
made with that emulator, and the answers must agree but for tokens and times."""
import os
import shlex
import struct
import subprocess
import sys
import unittest

from support.ccws import CHAIN, SLI, Ccw, run_programs
from support.node import NodeTest

HYPERION = shlex.split(os.environ.get("HYPERION", ""))
READER, WRITER = 0x460, 0x461
GUEST, HOST, STARTED = bytes([10, 0, 2, 15]), bytes([10, 0, 2, 2]), bytes.fromhex("C5620E1FFC2FA000")
ISSUER, MANAGER_FILTER, MANAGER, DATA_FILTER, DATA = (bytes([0, 1, 1, n]) for n in range(1, 6))


def exchange(device, starts):
    xid = bytearray(bytes.fromhex("2045FFF0000131").ljust(0x31, b"\0") + bytes.fromhex("14560011") + STARTED + bytes(8))
    xid[0x1E:0x2A] = bytes([5 if device == READER else 4]) + bytes.fromhex("0FFC27004FFC05") + ISSUER
    header = bytes([0, starts, 0x80, 1]) + bytes(4)
    return device, [Ccw(0x17 if starts else 0x14, 1, CHAIN | SLI), Ccw(1, header, CHAIN),
                    Ccw(1, bytes(xid), CHAIN), Ccw(2, 8, CHAIN), Ccw(2, 255, CHAIN), Ccw(2, 4, 0)]


def message(kind, token, data):
    size = len(data)
    return WRITER, [Ccw(1, struct.pack(">IIIIHH", 0xE00000, 1, 20, 64 + size, 0xFFC, 1) +
                        struct.pack(">IHHIIHHI4s8x", 0, kind, 1, 7, 0, 36, size, size << 8 | 5, token) +
                        struct.pack(">II", 1 << 24 | size, 64) + data)]


def unit(token, code, *elements):
    body = b"".join(struct.pack(">HBB", 4 + len(content), 4, kind) + content for kind, content in elements)
    return message(0x417E, token, struct.pack(">HHH6x", 12, code, len(body)) + body)


def checksummed(data, at):
    total = sum(struct.unpack(f">{len(data) // 2}H", data))
    return data[:at] + struct.pack(">H", ~((total & 0xFFFF) + (total >> 16)) & 0xFFFF) + data[at + 2:]


def ping(size):
    return (checksummed(struct.pack(">HHIBBH", 0x4500, 28 + size, 0, 64, 1, 0) + GUEST + HOST, 10) +
            checksummed(bytes([8]).ljust(8, b"\0") + b"\1" * size, 2))


def conversation(issuer, manager, data):
    read = READER, [Ccw(2, 20476)]
    offer = bytes.fromhex("0290000000004000") + GUEST.ljust(32, b"\0")
    return [exchange(device, starts) for starts in (1, 0, 1) for device in (READER, WRITER)] + [
        unit(issuer, 0x4102, (1, b"\x7E\1\5" + MANAGER_FILTER), (2, STARTED)), read, read,
        unit(issuer, 0x4106, (4, b"\5" + manager), (8, b"\5" + MANAGER)),
        unit(manager, 0x4102, (1, b"\x08\1\5" + DATA_FILTER), (2, offer)), read,
        unit(manager, 0x4104, (4, b"\5" + DATA), (5, b"\5" + bytes(4))), read, read,
        message(0xC108, data, bytes.fromhex("018001040009").ljust(24, b"\0")), read, read, read,
        message(0xC108, data, bytes.fromhex("010101040001").ljust(24, b"\0")),
        message(0xC108, data, (bytes.fromhex("1101010400020000") + HOST).ljust(24, b"\0")),
        message(0xC108, data, (bytes.fromhex("11800104000A0000") + GUEST).ljust(24, b"\0")), read,
        message(0x8108, data, ping(56)), read, message(0x8108, data, ping(5000)), read]


class Conversation(NodeTest):
    def hold(self, options, tokens, program=None):
        """What the guest read, with the adapter's own tokens made alike."""
        programs = conversation(*tokens)[:-4 if program else None]
        outcomes = run_programs(self.folder, f"0460.2 PTP {options} -t 8000 10.0.2.15 10.0.2.2", programs, program)
        self.assertEqual({(outcome.status & 0x7F, outcome.channel) for outcome in outcomes}, {(0x0C, 0)})
        answers = [outcome.data[-267:] if len(ccws) > 1 else outcome.data[:20476 - outcome.residual]
                   for (_, ccws), outcome in zip(programs, outcomes) if ccws[-1].code == 2]
        for token in tokens:
            answers = [answer.replace(b"\5" + token, b"\5OURS") for answer in answers]
        return answers

    def ours(self, options):
        return self.hold(options, [b"HP\0" + bytes([n]) for n in (1, 2, 3)])

    def test_the_guest_connects_and_pings_the_host(self):
        answers = self.ours("-n user")
        self.assertEqual([answer[8 + 0x1E] for answer in answers[:6]], [4, 5] * 3)
        self.assertEqual([answer[66:68].hex() for answer in answers[6:11]], ["4102", "4104", "4102", "4106", "4360"])
        self.assertEqual([answer[64:76].hex() for answer in answers[11:15]], [
            "010101040009000000000000", "018001040001000000000000",
            "11800104000200000a000202", "11010104000a00000a00020f"])
        small, large = answers[15:]
        self.assertEqual((small[44:48], small[56:64].hex(), small[76:85]),
                         (DATA, "0100005400000040", HOST + GUEST + b"\0"))
        self.assertEqual((large[56:64].hex(), large[4092 + 28:]), ("020013a400000ffc", b"\1" * 5000))

    @unittest.skipUnless(HYPERION, "needs HYPERION")
    def test_hyperion_answers_alike(self):
        if "PTP_NAMESPACE" not in os.environ:
            subprocess.run(["unshare", "-rn", sys.executable, "-B", __file__, "-k", "alike"], check=True,
                           env=os.environ | {"PTP_NAMESPACE": "1"})
            return
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)

        def steady(answers):
            """Without node numbers, times and filter tokens."""
            xids = [xid[:10] + xid[14:22] + xid[26:8 + 0x35] + xid[8 + 0x45:] for xid in answers[:6]]
            rest = [answer[:83] + answer[99:] if answer[66:68] == b"\x41\2" and len(answer) < 120 else
                    answer[:83] + answer[87:] if answer[66:68] == b"\x41\2" else answer for answer in answers[6:15]]
            return [part.hex() for part in xids + rest]

        tokens = [bytes.fromhex(token) for token in ("00011001", "00011003", "00011005")]
        self.assertEqual(steady(self.ours("")), steady(self.hold("", tokens, HYPERION)))


if __name__ == "__main__":
    unittest.main()
