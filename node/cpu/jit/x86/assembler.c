#include "node/cpu/jit/x86/assembler.h"

#include "base/bytes.h"

enum { REX = 0x40, REX_WIDE = 8, OPERAND_16_BITS = 0x66, MODE_REGISTER = 0xC0, SCALED = 4 };

void x86_byte(struct host_code *code, uint8_t byte)
{
    if (code->length < code->room)
        code->bytes[code->length] = byte;
    code->length++;
}

void x86_number(struct host_code *code, uint32_t size, int64_t number)
{
    if (code->length + 8 <= code->room)
        store_le64(code->bytes + code->length, (uint64_t)number);
    code->length += size;
}

static bool fits_8(int64_t number)
{
    return number == (int8_t)number;
}

static void put_place(struct host_code *code, uint32_t reg, struct place place)
{
    const uint32_t base = place.reg % 8, field = reg % 8 << 3;
    if (!place.in_memory) {
        x86_byte(code, (uint8_t)(MODE_REGISTER | field | base));
        return;
    }
    const uint32_t offset_size = place.offset == 0 && base != RBP ? 0 : fits_8(place.offset) ? 1 : 4;
    const bool scaled = place.index != NO_REG || base == RSP;
    x86_byte(code, (uint8_t)((offset_size == 4 ? 2 : offset_size) << 6 | field | (scaled ? SCALED : base)));
    if (scaled)
        x86_byte(code, (uint8_t)(place.scale << 6 | (place.index == NO_REG ? RSP : place.index % 8) << 3 | base));
    x86_number(code, offset_size, place.offset);
}

/* Without a REX prefix, byte registers 4 to 7 would be AH to BH. */
static void put_op(struct host_code *code, uint32_t size, uint32_t opcode, uint32_t reg, struct place place, bool bytes)
{
    const uint32_t rex =
        (size == 8 ? REX_WIDE : 0) | reg / 8 << 2 | (place.index == NO_REG ? 0 : place.index / 8 << 1) | place.reg / 8;
    if (size == 2)
        x86_byte(code, OPERAND_16_BITS);
    if (opcode >> 16)
        x86_byte(code, (uint8_t)(opcode >> 16));
    if (rex || (bytes && (reg >= RSP || (!place.in_memory && place.reg >= RSP))))
        x86_byte(code, (uint8_t)(REX | rex));
    if (opcode >> 8)
        x86_byte(code, (uint8_t)(opcode >> 8));
    x86_byte(code, (uint8_t)opcode);
    put_place(code, reg, place);
}

void x86_op(struct host_code *code, uint32_t size, uint32_t opcode, uint32_t reg, struct place place)
{
    put_op(code, size, opcode, reg, place, size == 1);
}

/* For the instructions whose byte form is the opcode before. */
static void sized_op(struct host_code *code, uint32_t size, uint32_t opcode, uint32_t reg, struct place place)
{
    x86_op(code, size, opcode - (size == 1), reg, place);
}

/* For the instructions with the register in their opcode. */
static void put_prefix_for(struct host_code *code, uint32_t size, enum reg reg)
{
    if (size == 8 || reg >= R8)
        x86_byte(code, (uint8_t)(REX | (size == 8 ? REX_WIDE : 0) | reg / 8));
}

void x86_stack(struct host_code *code, uint8_t push_or_pop, enum reg reg)
{
    put_prefix_for(code, 4, reg);
    x86_byte(code, push_or_pop + reg % 8);
}

void x86_load(struct host_code *code, uint32_t size, enum reg to, struct place from)
{
    if (from.in_memory || from.reg != to || size != 8)
        sized_op(code, size, 0x8B, to, from);
}

void x86_extend(struct host_code *code, uint32_t width, enum reg to, struct place from, uint32_t size, bool is_signed)
{
    if (size >= width || (size == 4 && !is_signed))
        x86_load(code, size < width ? size : width, to, from);
    else if (size == 4)
        x86_op(code, 8, 0x63, to, from);
    else
        put_op(code, is_signed ? width : 4, (is_signed ? 0x0FBE : 0x0FB6) + (size == 2), to, from, size == 1);
}

void x86_store(struct host_code *code, uint32_t size, struct place to, enum reg from)
{
    sized_op(code, size, 0x89, from, to);
}

void x86_constant(struct host_code *code, enum reg to, int64_t number)
{
    const uint32_t size = (uint64_t)number >> 32 ? 8 : 4;
    if (size == 8 && fits_32(number)) {
        x86_op(code, 8, 0xC7, 0, in(to));
        x86_number(code, 4, number);
        return;
    }
    put_prefix_for(code, size, to);
    x86_byte(code, 0xB8 + to % 8);
    x86_number(code, size, number);
}

/* Emits the form with an immediate operand if the number fits it, and otherwise the one with a register. */
static void with_constant(struct host_code *code, uint32_t size, uint32_t opcode, uint32_t extension,
                          uint32_t by_register, struct place place, int64_t number, enum reg scratch)
{
    if (size == 8 && !fits_32(number)) {
        x86_constant(code, scratch, number);
        x86_op(code, 8, by_register, scratch, place);
    } else {
        sized_op(code, size, opcode, extension, place);
        x86_number(code, size < 4 ? size : 4, number);
    }
}

void x86_store_constant(struct host_code *code, uint32_t size, struct place to, int64_t number, enum reg scratch)
{
    with_constant(code, size, 0xC7, 0, 0x89, to, number, scratch);
}

void x86_swap_bytes(struct host_code *code, uint32_t size, enum reg reg)
{
    put_prefix_for(code, size, reg);
    x86_byte(code, 0x0F);
    x86_byte(code, 0xC8 + reg % 8);
}

void x86_alu(struct host_code *code, uint32_t size, enum alu alu, enum reg to, struct place from)
{
    sized_op(code, size, 8 * alu + 3, to, from);
}

void x86_alu_constant(struct host_code *code, uint32_t size, enum alu alu, struct place to, int64_t number,
                      enum reg scratch)
{
    if (size > 1 && fits_8(size == 4 ? (int32_t)number : number)) {
        x86_op(code, size, 0x83, alu, to);
        x86_byte(code, (uint8_t)number);
    } else {
        with_constant(code, size, 0x81, alu, 8 * alu + 1, to, number, scratch);
    }
}

void x86_test(struct host_code *code, uint32_t size, enum reg a, enum reg b)
{
    sized_op(code, size, 0x85, a, in(b));
}

void x86_test_constant(struct host_code *code, uint32_t size, struct place place, int64_t number, enum reg scratch)
{
    with_constant(code, size, 0xF7, 0, 0x85, place, number, scratch);
}

void x86_shift(struct host_code *code, uint32_t size, enum shift shift, enum reg reg, int32_t count)
{
    if (count != 0)
        x86_op(code, size, count < 0 ? 0xD3 : 0xC1, shift, in(reg));
    if (count > 0)
        x86_byte(code, (uint8_t)count);
}

size_t x86_jump(struct host_code *code, enum flag_test test)
{
    if (test != ON_ANY)
        x86_byte(code, 0x0F);
    x86_byte(code, test == ON_ANY ? 0xE9 : 0x80 + test);
    x86_number(code, 4, 0);
    return code->length;
}

size_t x86_call(struct host_code *code)
{
    x86_byte(code, 0xE8);
    x86_number(code, 4, 0);
    return code->length;
}

void x86_aim(struct host_code *code, size_t jump, const void *target)
{
    if (jump <= code->room)
        store_le32(code->bytes + jump - 4, (uint32_t)((uintptr_t)target - (uintptr_t)(code->origin + jump)));
}
