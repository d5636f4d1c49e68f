"""Random operands, biased to the edges. Each function takes a random.Random."""

BINARY_EXPONENT_BITS = {4: 8, 8: 11, 16: 15}
DECIMAL_FORMATS = {4: (7, 6, 101), 8: (16, 8, 398), 16: (34, 12, 6176)}  # digits, continuation bits, bias


def bits(rng, width):
    """Random bits, a run of ones, or a few bits at either end."""
    kind = rng.randrange(8)
    if kind < 3:
        return rng.getrandbits(width)
    if kind < 6:
        value = (1 << rng.randint(0, width)) - (1 << rng.randint(0, width)) + rng.choice((0, 0, 0, 1, -1))
    elif kind == 6:
        value = rng.getrandbits(4) << rng.choice((0, width - 4, rng.randint(0, width - 4)))
    else:
        value = rng.choice((0, 0, 1, -1, 1 << width - 1, (1 << width - 1) - 1))
    return value % (1 << width)


def integer(rng):
    """A doubleword whose halves, and whose whole, are all interesting."""
    kind = rng.randrange(6)
    if kind < 2:
        return bits(rng, 32) << 32 | bits(rng, 32)
    if kind == 2:
        return rng.randint(-70, 70) % (1 << 64)
    if kind == 3:
        return (bits(rng, 32) - (1 << 31)) % (1 << 64)
    return bits(rng, 64)


def digits(rng, most):
    """Up to `most` decimal digits, as text."""
    count = rng.choice((most, most, rng.randint(0, most), rng.randint(0, most), min(most, 2)))
    alphabet = rng.choice(("0123456789", "0123456789", "0123456789", "9", "09", "0005", "0001"))
    text = "".join(rng.choices(alphabet, k=count))
    if rng.random() < 0.2:
        text = (text[:rng.randint(0, count)] + "5").ljust(count, "0")[:count]
    return text.zfill(most)


def packed(rng, length, most=99):
    text = list(digits(rng, min(most, 2 * length - 1)).zfill(2 * length - 1) + rng.choice("CCCDDDABEF"))
    if rng.random() < 0.03:
        text[rng.randrange(len(text))] = rng.choice("09AF")
    return bytes.fromhex("".join(text))


def exponent(rng, greatest, bias, precision):
    """Biased. Sums, products and quotients of these often land near a limit."""
    centre = rng.choice((bias, bias, bias, bias + precision, 0, greatest, bias // 2, (bias + greatest) // 2))
    spread = rng.choice((0, 1, 2, 2, precision // 2, precision + 3, greatest))
    return min(greatest, max(0, centre + rng.randint(-spread, spread)))


def hexadecimal(rng, size):
    width = {4: 24, 8: 56, 16: 112}[size]
    fraction = bits(rng, width) >> rng.choice((0, 0, 0, 4 * rng.randrange(width // 4)))
    head = rng.getrandbits(1) << 7 | exponent(rng, 127, 64, width // 4)
    if size == 16:
        return head << 120 | fraction >> 56 << 64 | rng.getrandbits(8) << 56 | fraction % (1 << 56)
    return head << width | fraction


def binary(rng, size):
    exponent_bits = BINARY_EXPONENT_BITS[size]
    width, greatest = 8 * size - 1 - exponent_bits, (1 << exponent_bits) - 1
    biased = exponent(rng, greatest, greatest // 2, width)
    if rng.random() < 0.15:  # the limits of integers and of shorter formats
        biased = min(greatest, max(0, greatest // 2 + rng.choice((31, 63, 127, -127, -149, 1023, -1023, -1074))
                                   + rng.randint(-1, 1)))
    fraction = 0 if biased in (0, greatest) and rng.random() < 0.4 else bits(rng, width)
    return (rng.getrandbits(1) << exponent_bits | biased) << width | fraction


def declet(number):
    """Three digits in densely packed decimal."""
    high, middle, low = map(int, f"{number:03}")
    h, m, t = high >> 1 & 3, middle >> 1 & 3, low >> 1 & 3
    left, centre, right = {
        (0, 0, 0): (h, m, t), (0, 0, 1): (h, m, 4), (0, 1, 0): (h, t, 5), (1, 0, 0): (t, m, 6),
        (1, 1, 0): (t, 0, 7), (1, 0, 1): (m, 1, 7), (0, 1, 1): (h, 2, 7), (1, 1, 1): (0, 3, 7),
    }[high >> 3, middle >> 3, low >> 3]
    return left << 8 | (high & 1) << 7 | centre << 5 | (middle & 1) << 4 | right << 1 | low & 1


DECLETS = [declet(number) for number in range(1000)]


def encode_decimal(size, negative, coefficient, biased):
    precision, continuation, _ = DECIMAL_FORMATS[size]
    first, top = coefficient // 10 ** (precision - 1), biased >> continuation
    value = negative << 5 | (top << 3 | first if first < 8 else 0x18 | top << 1 | first & 1)
    value = value << continuation | biased % (1 << continuation)
    for place in range(precision - 4, -1, -3):
        value = value << 10 | DECLETS[coefficient // 10 ** place % 1000]
    return value


def decimal(rng, size):
    precision, continuation, bias = DECIMAL_FORMATS[size]
    biased = exponent(rng, (3 << continuation) - 1, bias - rng.choice((0, precision)), precision)
    if rng.random() < 0.1:  # the limits of shorter formats
        biased = min((3 << continuation) - 1, max(0, bias + rng.choice((90, -101, 369, -398)) + rng.randint(-20, 8)))
    value = encode_decimal(size, rng.getrandbits(1), int(digits(rng, precision)), biased)
    kind = rng.random()
    if kind < 0.1:  # infinity or a NaN
        return value & ~(0x7E << 8 * size - 8) | rng.choice((0x78, 0x7C, 0x7E)) << 8 * size - 8
    return rng.getrandbits(8 * size) if kind < 0.14 else value


def text(rng, length):
    """Bytes from a small alphabet, so that searches and comparisons go some way."""
    return bytes(rng.choices(rng.choice((b"\0\1", b"\0\0\0\0\0\0\0\x40", b"\x40", b"abc\0\xFF")), k=length))


def characters(rng, encoding, length):
    """Mostly valid Unicode."""
    edges = (0, 0x7F, 0x80, 0x7FF, 0x800, 0xD7FF, 0xE000, 0xFFFF, 0x10000, 0x10FFFF)
    chosen = (rng.choice(
        (rng.choice(edges), rng.randrange(0x80), rng.randrange(0xD800), rng.randrange(0x10000, 0x110000)))
              for _ in range(length))
    content = bytearray("".join(map(chr, chosen)).encode(encoding)[:length])
    if content and rng.random() < 0.4:
        content[rng.randrange(length)] = rng.choice(
            (0x80, 0xC0, 0xC1, 0xD8, 0xDC, 0xE0, 0xED, 0xF0, 0xF4, 0xF5, 0xF8, 0x11))
    return bytes(content)
