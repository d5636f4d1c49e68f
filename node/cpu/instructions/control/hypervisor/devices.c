/* Devices as VM describes them, and channel programs that it runs while the guest waits. */
#include "node/cpu/instructions/control/hypervisor/hypervisor.h"

enum vm_class {
    VM_TERMINAL = 0x80,
    VM_GRAPHIC = 0x40,
    VM_INPUT = 0x20,
    VM_OUTPUT = 0x10,
    VM_TAPE = 0x08,
    VM_CKD = 0x04,
    VM_SPECIAL = 0x02,
    VM_FBA = 0x01,
};

/* VM's code for each type of device, within its class. Code 024 is older than some. */
static const struct vm_type {
    uint16_t type;
    uint8_t class, code;
    bool recent;
} vm_types[] = {
    {0x1052, VM_TERMINAL, 0x00, false}, {0x3215, VM_TERMINAL, 0x00, false}, {0x2703, VM_TERMINAL, 0x40, false},
    {0x3270, VM_GRAPHIC, 0x04, false},  {0x3287, VM_GRAPHIC, 0x02, false},  {0x2501, VM_INPUT, 0x81, false},
    {0x3505, VM_INPUT, 0x84, false},    {0x1442, VM_INPUT, 0x88, false},    {0x1403, VM_OUTPUT, 0x41, false},
    {0x3211, VM_OUTPUT, 0x42, false},   {0x3203, VM_OUTPUT, 0x43, false},   {0x3525, VM_OUTPUT, 0x84, false},
    {0x3480, VM_TAPE, 0x01, false},     {0x3430, VM_TAPE, 0x02, false},     {0x8809, VM_TAPE, 0x04, false},
    {0x3410, VM_TAPE, 0x08, false},     {0x3420, VM_TAPE, 0x10, false},     {0x3490, VM_TAPE, 0x81, true},
    {0x3422, VM_TAPE, 0x82, false},     {0x3590, VM_TAPE, 0x83, false},     {0x9347, VM_TAPE, 0x84, false},
    {0x3340, VM_CKD, 0x01, false},      {0x2305, VM_CKD, 0x02, false},      {0x3375, VM_CKD, 0x04, false},
    {0x3350, VM_CKD, 0x08, false},      {0x3330, VM_CKD, 0x10, false},      {0x3380, VM_CKD, 0x20, false},
    {0x2314, VM_CKD, 0x40, false},      {0x2311, VM_CKD, 0x80, false},      {0x9345, VM_CKD, 0x81, true},
    {0x3390, VM_CKD, 0x82, true},       {0x3705, VM_SPECIAL, 0x40, false},  {0x3088, VM_SPECIAL, 0x80, false},
    {0x3310, VM_FBA, 0x01, false},      {0x3370, VM_FBA, 0x02, false},      {0x9335, VM_FBA, 0x04, false},
    {0x9332, VM_FBA, 0x08, false},      {0x0671, VM_FBA, 0x20, false},      {0x9336, VM_FBA, 0x40, false},
};

/* The model and features of a disk. */
static void describe_disk(const struct volume_identity *volume, bool fully, uint8_t *bytes)
{
    enum { SECTORS = 0x80, LONG_SENSE = 0x40, SMALL_MODULE = 0x08, LARGE_MODULE = 0x04 };
    const uint8_t *characteristics = volume->characteristics;
    if (volume->kind == VOLUME_FBA) {
        bytes[0] = volume->sense_id[6];
        return;
    }
    const uint16_t unit = load_be16(characteristics);
    bytes[0] = characteristics[5];
    bytes[1] = (characteristics[16] ? SECTORS : 0) | (unit == 0x3830 || unit == 0x3880 ? LONG_SENSE : 0);
    if (volume->device_type == 0x3340)
        bytes[1] |= bytes[0] == 1 ? SMALL_MODULE : LARGE_MODULE;
    if (volume->device_type == 0x3380 && !fully)
        bytes[0] = (characteristics[2] & 0xF0) | (bytes[0] & 0x0F);
}

/* The virtual device's class, type, status and flags; then the real one's class, type, model and features. */
static void summarize(const struct device_facts *facts, bool fully, uint8_t bytes[8])
{
    enum { DEDICATED = 0x01, BUSY = 0x20, UNKNOWN = 0x01, LINE_LENGTH = 80, ADAPTER = 0x40 };
    const struct vm_type *type = vm_types;
    while (type < vm_types + COUNT_OF(vm_types) && (type->type != facts->type || (type->recent && !fully)))
        type++;
    const bool known = type < vm_types + COUNT_OF(vm_types);
    memset(bytes, 0, 8);
    bytes[0] = bytes[4] = known ? type->class : VM_SPECIAL;
    bytes[1] = bytes[5] = known ? type->code : UNKNOWN;
    bytes[2] = DEDICATED | (facts->busy ? BUSY : 0);
    if (known && facts->has_volume)
        describe_disk(&facts->volume, fully, bytes + 6);
    if (facts->class == DEVICE_CONSOLE || facts->class == DEVICE_LINK)
        bytes[7] = facts->class == DEVICE_LINK ? ADAPTER : LINE_LENGTH;
}

/* A device number of all ones asks for the console. */
void describe_device(struct cpu *cpu, uint32_t x, uint32_t y)
{
    uint16_t number = (uint16_t)gr32(cpu, x);
    struct device_facts facts;
    uint8_t bytes[8];
    require(cpu, !mode64(cpu), SPECIFICATION);
    if (gr32(cpu, x) == UINT32_MAX && channels_find_console(cpu->channels, &number))
        set_gr32(cpu, x, number);
    cpu->cc = channels_inspect(cpu->channels, number, &facts) ? 0 : 3;
    if (cpu->cc)
        return;
    summarize(&facts, false, bytes);
    set_gr32(cpu, y, load_be32(bytes));
    if (y < 15)
        set_gr32(cpu, y + 1, load_be32(bytes + 4));
}

/* The guest's block starts with the device number and its own length. */
void describe_device_fully(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { SUMMARY = 4, CHARACTERISTICS = 16, CKD_PART = 42, LAYOUT = 96, REAL_NUMBER = 128 };
    (void)y;
    require(cpu, !mode64(cpu), SPECIFICATION);
    const uint64_t address = aligned(cpu, gr_address(cpu, x), 4);
    uint8_t block[256] = {[LAYOUT] = 1};
    fetch_bytes(cpu, address, block, SUMMARY, real_storage(cpu));
    const uint32_t length = (uint32_t)min_size(load_be16(block + 2), sizeof block);
    require(cpu, length >= 8, SPECIFICATION);
    struct device_facts facts;
    if (!channels_inspect(cpu->channels, load_be16(block), &facts)) {
        cpu->cc = 3;
        return;
    }
    summarize(&facts, true, block + SUMMARY);
    if (facts.has_volume) {
        memcpy(block + CHARACTERISTICS, facts.volume.characteristics, CKD_PART);
        block[CHARACTERISTICS + CKD_PART] = facts.volume.characteristics[56];
    }
    memcpy(block + REAL_NUMBER, block, 2);
    store_bytes(cpu, address, block, length, real_storage(cpu));
    cpu->cc = 0;
}

bool await_loan(struct cpu *cpu, struct loan *loan)
{
    enum { GLANCE_MILLISECONDS = 50 }; /* how soon it notices that the node is ending */
    const uint32_t resets = cpu->resets;
    while (loan->state == LOAN_RUNNING) {
        cpu_give_way(cpu);
        loan_await(loan, GLANCE_MILLISECONDS);
        cpu_take_over(cpu);
    }
    return cpu->resets == resets;
}

/* Device (2), key, a byte and four words of the code's own; then status (2), residual count (2), a path mask, zeros,
 * the number of sense bytes (2, at 30), zeros, and those bytes (at 56). */
void fetch_io_block(struct cpu *cpu, uint64_t address, uint8_t block[IO_BLOCK_SIZE])
{
    check_store(cpu, aligned(cpu, address, 4), IO_BLOCK_SIZE, real_storage(cpu));
    fetch_bytes(cpu, address, block, IO_BLOCK_SIZE, real_storage(cpu));
    require(cpu, !(block[2] & 0x0F) && all_zeros(block + 25, 5) && all_zeros(block + 32, 24), OPERAND);
}

void conclude_io_block(struct cpu *cpu, uint64_t address, uint8_t block[IO_BLOCK_SIZE], const struct loan *loan)
{
    enum { NOT_ATTACHED = 1, DEVICE_BUSY = 5, PERMANENT_ERROR = 13 };
    const struct subchannel_status *status = &loan->status;
    if (loan->state != LOAN_ENDED) {
        set_result(cpu, 1, 15, loan->state == LOAN_BUSY ? DEVICE_BUSY : NOT_ATTACHED);
        return;
    }
    block[IO_BLOCK_ENDING] = status->unit;
    block[IO_BLOCK_ENDING + 1] = status->channel;
    store_be16(block + IO_BLOCK_ENDING + 2, status->count);
    if (status->sense_length)
        store_be16(block + 30, status->sense_length);
    memcpy(block + 56, status->sense, status->sense_length);
    store_bytes(cpu, address, block, IO_BLOCK_SIZE, real_storage(cpu));
    cpu->cc = 0;
    if (status->unit != UNIT_ENDED || status->channel)
        set_result(cpu, 3, 15, PERMANENT_ERROR);
}

/* The block's own words: zeros, the program's address, zeros, and room for the address after its last CCW. */
void run_channel_program(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { FORMAT_1 = 0x80 };
    (void)y;
    const uint64_t address = gr_address(cpu, x);
    uint8_t block[IO_BLOCK_SIZE];
    fetch_io_block(cpu, address, block);
    const struct program_request request = {.address = load_be32(block + 8), .key = block[2] >> 4, .format1 = block[3]};
    require(cpu, block[3] == 0 || (block[3] == FORMAT_1 && cpu->architecture != ARCH_S370), OPERAND);
    require(cpu, request.address % 8 == 0 && request.address >> (request.format1 ? 31 : 24) == 0, OPERAND);
    require(cpu, all_zeros(block + 4, 4) && all_zeros(block + 12, 4), OPERAND);
    struct loan loan = loan_start(cpu->channels, load_be16(block), cpu->storage, &request);
    if (!await_loan(cpu, &loan))
        return;
    store_be32(block + 16, loan.status.ccw_address);
    conclude_io_block(cpu, address, block, &loan);
}
