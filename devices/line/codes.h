/* The line codes of start-stop terminals, as they stand in the guest's storage, to and from ASCII. */
#pragma once

#include <stdint.h>

enum terminal_code { CODE_TTY, CODE_EBCD, CODE_CORRESPONDENCE, CODE_NONE };

/* The 2741's end-of-address character, which is also an ordinary one. */
enum { CIRCLE_D = 0x16 };

/* These return -1 for a character that the other side has not got. A 2741's new line is CR in ASCII. */
int code_to_ascii(enum terminal_code code, uint8_t byte);
int code_from_ascii(enum terminal_code code, uint8_t character);
