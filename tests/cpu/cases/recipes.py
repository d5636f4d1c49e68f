"""How to give an instruction operands that reach its interesting paths. A row with no recipe gets Draft's own."""
RECIPES = {}
STANDS_FIRST = set()  # they set registers or depend on them, so nothing may come before them
STANDS_ALONE = set()  # they may change the key, or need their storage left as it is, so nothing follows either


def recipe(mnemonics, first=False, alone=False):
    def register(function):
        for mnemonic in mnemonics.split():
            RECIPES[mnemonic] = function
            if first or alone:
                STANDS_FIRST.add(mnemonic)
            if alone:
                STANDS_ALONE.add(mnemonic)
        return function
    return register
