"""Transmit files, unloads and object decks, built from their published layouts."""
import struct

OLD_HEADS, OLD_FIRST_TRACK = 30, 95  # of the disk that the library was unloaded from


def ebcdic(text, width=0):
    return text.ljust(width).encode("cp037")


def cards(*lines):
    return b"".join(ebcdic(line, 72) + ebcdic(f"{number:08}") for number, line in enumerate(lines))


def unloaded_block(ttr, data, key=b""):
    cylinder, head = divmod(OLD_FIRST_TRACK + (ttr >> 8), OLD_HEADS) if ttr else (0, 0)
    return struct.pack(">4xHHBBH", cylinder, head, ttr & 0xFF, len(key), len(data)) + key + data


def unload(members, recfm=0x90, lrecl=80, blksize=3200):
    """The records of an IEBCOPY unload. A member is (name, blocks), and may add a function from the TTRs of its
    blocks to (flags, user data, blocks). Every old track has two blocks, so no TTR can stay as it is."""
    entries, data, count = [], [], 2
    for name, blocks, *adjust in members:
        ttrs = [(count + n) // 2 << 8 | (count + n) % 2 + 1 for n in range(len(blocks) + 1)]
        count += len(ttrs)
        flags, user, blocks = adjust[0](ttrs) if adjust else (0, b"", blocks)
        name = name if isinstance(name, bytes) else ebcdic(name, 8)
        entries.append(name + ttrs[0].to_bytes(3, "big") + bytes([flags | len(user) // 2]) + user)
        data += [unloaded_block(ttr, block) for ttr, block in zip(ttrs, [*blocks, b""])]
    entries = sorted(entries) + [b"\xff" * 8 + bytes(4)]
    directory = []
    for group in (entries[at:at + 5] for at in range(0, len(entries), 5)):
        used = b"".join(group)
        directory.append(unloaded_block(0, (struct.pack(">H", len(used) + 2) + used).ljust(256, b"\0"), group[-1][:8]))
    description = struct.pack(">IHHHB15xH28x", 0xCA6D0F, 0x0200, blksize, lrecl, recfm, OLD_HEADS)
    extents = struct.pack(">B21x5H244x", 1, *divmod(OLD_FIRST_TRACK, OLD_HEADS), 99, 0, 2000)
    return [description, extents, *directory[:-1], directory[-1] + unloaded_block(0, b""), *data]


def segments(record, control=0):
    pieces = [record[at:at + 253] for at in range(0, len(record), 253)] or [b""]
    return b"".join(bytes([len(piece) + 2, control | 0x80 * (n == 0) | 0x40 * (n == len(pieces) - 1)]) + piece
                    for n, piece in enumerate(pieces))


def control(number, units, prefix=b""):
    text = b""
    for key, value in units.items():
        values = [ebcdic(word) for word in value.split(".")] if isinstance(value, str) else value
        text += struct.pack(">HH", key, len(values)) + b"".join(struct.pack(">H", len(v)) + v for v in values)
    return segments(ebcdic(f"INMR0{number}") + prefix + text, 0x20)


def transmit(name, records, library=True, recfm=0x90, lrecl=80, blksize=3200):
    attributes = {0x1028: "IEBCOPY" if library else "INMCOPY", 0x3C: [b"\2\0" if library else b"\x40\0"],
                  0x42: [lrecl.to_bytes(4, "big")], 0x30: [blksize.to_bytes(4, "big")], 0x49: [bytes([recfm, 0])],
                  0x02: name}
    stream = (control(1, {0x1011: "HERE", 0x1012: "ME", 0x1001: "THERE", 0x1002: "YOU", 0x1024: "19991231235959"})
              + control(2, attributes, (1).to_bytes(4, "big")) + control(3, {})
              + b"".join(map(segments, records)) + control(6, {}))
    return stream + b"\x40" * (-len(stream) % 80)


def load_module(name, text):
    """A member whose directory entry points to its one text block."""
    def describe(ttrs):
        user = ttrs[1].to_bytes(3, "big") + bytes(5) + b"\x03\0" + struct.pack(">BHH", 0, len(text), len(text))
        return 0x20, user + bytes(7), [b"control", text]
    return name, [b"control", text], describe


def object_deck(text):
    deck = [b"\2" + ebcdic("TXT") + struct.pack(">IHHI", at, 0, len(text[at:at + 56]), 1) + text[at:at + 56]
            for at in range(0, len(text), 56)]
    return b"".join(card.ljust(80, b"\x40") for card in [*deck, b"\2" + ebcdic("END")])
