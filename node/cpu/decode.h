/* From an instruction's bytes to its row and fields. */
#pragma once

#include "node/cpu/table.h"

/* The rows of one architecture whose facilities are on. If HERCPLEX_COVERAGE names a file, the mnemonic of each row
 * is appended to it when the row is first decoded, which is when it first runs. */
struct decoder;

struct decoder *decoder_create(enum architecture architecture, const struct facility_set *facilities);
void decoder_destroy(struct decoder *decoder);

/* `bytes` holds six. Returns the row; or null, and then the handler raises an operation exception. */
const struct instruction *decode(struct decoder *decoder, const uint8_t *bytes, struct insn *insn);

/* The opcode as the table writes it. */
uint16_t opcode_of(const uint8_t *bytes);

void decode_fields(enum format format, const uint8_t *bytes, struct insn *insn);
