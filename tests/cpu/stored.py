"""Runs a guest that keeps a log of 64-byte records at 0x8000, on us or on a peer."""
from support.node import Node, wait_for

RECORD, RECORDS = 64, 32


def stored_by(folder, config, ins, program=None, environment=None):
    """The records in hexadecimal, without trailing zeros, once the guest has stopped in a wait at 600D."""
    saved = folder / "log.bin"
    saved.unlink(missing_ok=True)
    with Node(folder, config, "peer" if program else "ours", program, environment=environment) as node:
        node.send(f"ipl {ins.name}")
        node.expect(r"(?i)disabled wait[\s\S]*600D")

        def save():
            """Hercules refuses until its CPU has stopped, which may be just after the message."""
            node.send(f"savecore {saved.name} 8000 {0x8000 + RECORD * RECORDS - 1:X}\nmsgnoh * saved")
            node.expect(r"(?m)^([\d:]+ )?saved")
            return saved.exists()

        wait_for(save, "the log")
    log = saved.read_bytes()
    return [log[at:at + RECORD].rstrip(b"\0").hex(" ", -4) for at in range(0, len(log), RECORD)]
