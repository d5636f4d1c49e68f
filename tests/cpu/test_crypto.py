"""The message-security assist against published test vectors, under clear and wrapped keys."""
import hashlib
import math
import unittest

from cpu.cases.directed import CaseTest, case_of, step
from cpu.cases.machine import BOUNDARY, LIBRARY, WINDOW, run
from support.node import assemble

PARAMETERS, SOURCE, TARGET, COUNTERS = WINDOW, BOUNDARY - 21, BOUNDARY + 0x140, WINDOW + 0x100
DECIPHER, WRAPPED = 0x80, 8
h = bytes.fromhex

# NIST SP 800-38A, appendix F: the first two blocks.
KEY, IV = h("2b7e151628aed2a6abf7158809cf4f3c"), bytes(range(16))
PLAIN = h("6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e51")
CIPHERS = (
    # instruction, function, chaining value, key, plain text, cipher text
    ("KM", 18, b"", KEY, PLAIN, "3ad77bb40d7a3660a89ecaf32466ef97f5d3d58503b9699de785895a96fdbaaf"),
    ("KMC", 18, IV, KEY, PLAIN, "7649abac8119b246cee98e9b12e9197d5086cb9b507219ee95db113a917678b2"),
    ("KMF", 16 << 24 | 18, IV, KEY, PLAIN, "3b3fd92eb72dad20333449f8e83cfb4ac8a64537a0b3a93fcde3cdad9f1ce58b"),
    ("KMF", 1 << 24 | 18, IV, KEY, PLAIN[:18], "3b79424c9c0dd436bace9e0ed4586a4f32b9"),
    ("KMO", 18, IV, KEY, PLAIN, "3b3fd92eb72dad20333449f8e83cfb4a7789508d16918f03f53c52dac54ed825"),
    ("KMCTR", 18, b"", KEY, PLAIN, "874d6191b620e3261bef6864990db6ce9806f66b7970fdff8617187bb9fffdff"),
    # FIPS 197, appendix C.
    ("KM", 19, b"", bytes(range(24)), bytes(range(0, 256, 17)), "dda97ca4864cdfe06eaf70a0ec0d7191"),
    ("KM", 20, b"", bytes(range(32)), bytes(range(0, 256, 17)), "8ea2b7ca516745bfeafc49904b496089"),
    # FIPS 81, tables B1 and C1; a triple key of equal parts is the single one.
    ("KM", 1, b"", h("0123456789abcdef"), b"Now is t", "3fa40e8a984d4815"),
    ("KMC", 2, h("1234567890abcdef"), h("0123456789abcdef") * 2, b"Now is the time ",
     "e5c7cdde872bf27c43e934008c389c0f"),
    # NIST SP 800-67, appendix B.
    ("KM", 3, b"", h("0123456789abcdef23456789abcdef01456789abcdef0123"), b"The qufck brown ",
     "a826fd8ce53b855fcce21c8112256fe6"),
)

WRAP_A_KEY = """
low: .long 0x00080000, 0x200
    .org 0x200
    lhi %r0,18
    la %r1,key-low
    .insn rre,0xb9280000,0,0
    lpsw done-low
    .balign 8
done: .long 0x000a0000, 0xd0e
    .org 0x300
key: .fill 48
"""


def message_case(mnemonic, code, parameters, message, wrap_at=None):
    """With `wrap_at`, the key at that offset is first wrapped in place."""
    case = case_of(step(mnemonic, r1=2, r2=4, r3=6), step("BRC", r1=1, rel=-2))
    case.gr[:7] = code, PARAMETERS, TARGET, 0, SOURCE, len(message), COUNTERS
    case.put(PARAMETERS, parameters)
    case.put(SOURCE, message)
    case.put(COUNTERS, h("f0f1f2f3f4f5f6f7f8f9fafbfcfdfefff0f1f2f3f4f5f6f7f8f9fafbfcfdff00"))
    if wrap_at is not None:
        case.gr[0:2], case.gr[8:10] = (code & 0x7F, PARAMETERS + wrap_at), (code + WRAPPED, PARAMETERS)
        case.steps[:0] = step("PCKMO"), step("LGR", r1=0, r2=8), step("LGR", r1=1, r2=9)
    return case


class CryptoTest(CaseTest):
    def setUp(self):
        super().setUp()
        self.need("KM")

    def check(self, *expectations):
        """Each is a case, an address, and what must be there."""
        for outcome, (case, address, wanted) in zip(self.outcomes([case for case, *_ in expectations]), expectations):
            with self.subTest(steps=case.steps, code=hex(case.gr[0])):
                self.assertEqual((outcome.code, outcome.cc, outcome.get(address, len(wanted)).hex()),
                                 (0, 0, wanted.hex()))

    def test_ciphers_both_ways(self):
        self.check(*((message_case(mnemonic, code | direction, chain + key, source, wrap_at), TARGET, result)
                     for mnemonic, code, chain, key, plain, secret in CIPHERS
                     for direction, source, result in ((0, plain, h(secret)), (DECIPHER, h(secret), plain))
                     for wrap_at in (None, len(chain))))

    def test_a_wrapped_key_is_hidden_and_bound_to_its_machine(self):
        case = message_case("KM", 18, KEY, PLAIN, 0)
        wrapped = [self.outcomes([case])[0].get(PARAMETERS, 48) for _ in range(2)]
        self.assertEqual(len({KEY, wrapped[0][:16], wrapped[1][:16]}), 3)
        outcome, = self.outcomes([message_case("KM", 18 + WRAPPED, wrapped[0], PLAIN)])
        self.assertEqual((outcome.cc, outcome.get(TARGET, 32), outcome.gr[5]), (1, bytes(32), 32))

    def test_wrapping_keys_outlast_a_suspend_but_not_a_clear_reset(self):
        listing = assemble(WRAP_A_KEY, self.folder / "wrap.bin").name

        def wrapped(node):
            node.command("stopall")
            node.seen = len(node.log())
            node.command(f"ipl {listing}")
            node.expect("(?i)disabled wait state.*D0E")
            return node.storage(0x300, 48)

        node = self.start("ARCHMODE ESA/390\n")
        first = wrapped(node)
        node.command("suspend saved")
        node.process.wait()
        resumed = self.start("ARCHMODE ESA/390\n", name="resumed")
        resumed.command("resume saved")
        self.assertEqual(wrapped(resumed), first)
        resumed.command("sysclear")
        self.assertNotEqual(wrapped(resumed), first)

    def test_xts(self):
        """IEEE 1619, vector 2: whole, and its second block alone."""
        secret = h("c454185e6a16936e39334038acef838bfb186fff7480adc4289382ecd6d394f0")
        tweak_cases = [
            message_case("PCC", 50, b"\x22" * 16 + b"\x33" * 5 + bytes(11) + block.to_bytes(16, "big"), b"")
            for block in (0, 1)
        ]
        tweaks = [outcome.get(PARAMETERS + 64, 16) for outcome in self.outcomes(tweak_cases)]
        self.check(*((message_case("KM", 50, b"\x11" * 16 + tweak, b"\x44" * (32 - 16 * block)), TARGET,
                      secret[16 * block:]) for block, tweak in enumerate(tweaks)))

    def test_authentication_codes(self):
        """RFC 4493, examples 1 and 2; the last block of CBC; test case 2 of the GCM specification."""
        def cmac(message):
            return message_case("PCC", 18,
                                bytes([8 * len(message)]) + bytes(7) + message.ljust(16, b"\xFF") + bytes(16) + KEY,
                                b"")

        hashed = h("0388dace60b6a392f328c2b971b2fe78") + (128).to_bytes(16, "big")
        self.check((cmac(b""), PARAMETERS + 24, h("bb1d6929e95937287fa37d129b756746")),
                   (cmac(PLAIN[:16]), PARAMETERS + 24, h("070a16b46b4d4144f79bdd9dd04a287c")),
                   (message_case("KMAC", 18, IV + KEY, PLAIN), PARAMETERS, h(CIPHERS[1][5])[16:]),
                   (message_case("KIMD", 65, bytes(16) + h("66e94bd4ef8a2c3b884cfa59ca342b2e"), hashed), PARAMETERS,
                    h("f38cbb1ad69223dcc3457ae5b6b0f885")))

    def test_digests(self):
        """FIPS 180-4 defines the first chaining values; "abc" is its example, and the others straddle the padding."""
        def roots(bits):
            return b"".join((math.isqrt(prime << 2 * bits) % (1 << bits)).to_bytes(bits // 8, "big")
                            for prime in (2, 3, 5, 7, 11, 13, 17, 19))

        functions = ((1, hashlib.sha1, h("67452301efcdab8998badcfe10325476c3d2e1f0"), 8),
                     (2, hashlib.sha256, roots(32), 8), (3, hashlib.sha512, roots(64), 16))
        messages = [b"abc"] + [bytes(range(length)) for length in (0, 55, 56, 64, 111, 112, 128, 255)]
        self.check(*((message_case("KLMD", code, first + (8 * len(message)).to_bytes(count_size, "big"), message),
                      PARAMETERS, model(message).digest())
                     for code, model, first, count_size in functions for message in messages))

    def test_a_long_message_is_resumed(self):
        message = bytes(range(251)) * 400
        case = message_case("KLMD", 1,
                            h("67452301efcdab8998badcfe10325476c3d2e1f0") + (8 * len(message)).to_bytes(8, "big"), b"")
        case.gr[4:6] = LIBRARY + 3, len(message)
        outcome, = run(self.folder, [case], {LIBRARY + 3: message})
        self.assertEqual(outcome.get(PARAMETERS, 20), hashlib.sha1(message).digest())


if __name__ == "__main__":
    unittest.main()
