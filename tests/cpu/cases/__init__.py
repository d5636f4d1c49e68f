"""Short instruction sequences, run by the thousand in one IPL: see docs/testing-instructions.md."""
