/* CTCI, LCS and QETH, with the user-mode network as the host; and the same given nonsense. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "config.h"
#include "ctc/lcs/oat.h"
#include "ctc/ptp/partner.h"
#include "tests/ctc/links.h"

enum { GUEST = 0x0A00020F, GATEWAY = 0x0A000202, ESTABLISH_QUEUES = 0x1B, ACTIVATE_QUEUES = 0x1F };

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    fputs(text, file);
    fclose(file);
}

TEST(bad_statements_say_what_is_wrong)
{
    static const char *const cases[][2] = {
        {"E20 CTCI 10.0.0.1", "both ends"},
        {"E20 CTCI 10.0.0.1 10.0.0.256", "'10.0.0.256'"},
        {"E20 CTCI 10.0.0.1 fd00::1", "different families"},
        {"E20 CTCI -t", "needs a value"},
        {"E20 CTCI --mtu=9 tun0", "68 to"},
        {"E20 CTCI -s 255.0.255.0 tun0", "netmask"},
        {"E20 CTCI -n /etc/passwd tun0", "tunnel device"},
        {"E20 CTCI forward=1:2 tun0", "user-mode"},
        {"E20 CTCI -n user forward=1", "not a forwarding"},
        {"440 LCS -m 01:00:00:00:00:00", "MAC address"},
        {"440 LCS -e SNA", "not emulated"},
        {"440 LCS -o bad.oat", "bad.oat:2: '04' is not a port"},
        {"440 LCS -o other.oat", "no IP entry"},
        {"600 QETH speed 10", "'speed'"},
    };
    struct error error;
    write_file("bad.oat", "* a comment\n0440 IP 04\n");
    write_file("other.oat", "0450 IP 00\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (!strstr(refusal(cases[i][0], &error), cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error.text);
}

TEST(an_address_table_has_symbols_and_decimal_addresses)
{
    struct symbols *symbols = symbols_create();
    struct oat oat;
    struct error error;
    symbols_define(symbols, "NET", "172.021.003");
    write_file("table.oat", "0400 ip 01 pri $(NET).032 # ours\r\n040E SNA 00\r\nHWADD 01 02:00:FE:DF:00:42\r\n"
                            "ROUTE 01 ${NET}.0 255.255.255.224\r\n");
    assert_true(oat_read("table.oat", symbols, &oat, &error));
    assert_true(oat.entry_count == 1 && oat.sna_count == 1 && oat.entries[0].role == OAT_PRIMARY);
    assert_int_equal(oat.entries[0].address, 0xAC150320);
    assert_int_equal(oat.routes[0].network, 0xAC150300);
    assert_int_equal(oat.macs[1][5], 0x42);
    symbols_destroy(symbols);
}

#ifdef HAVE_NETTLE
/* The usual worked example of DES: its block after the initial permutation, and before the final one. */
TEST(ptp_answers_a_challenge)
{
    const uint64_t key = 0x133457799BBCDFF1, before_rounds = 0xCC00CCFFF0AAF0AA, after_rounds = 0x0A4CD99543423234;
    assert_int_equal(partner_proof(key, key ^ before_rounds), after_rounds);
}
#endif

#ifdef HAVE_SLIRP
static void ctci_gets_a_forwarded_connection(void **state)
{
    const uint16_t port = free_port();
    struct rig pair[2];
    uint8_t block[256];
    for (int i = 0; i < 2; i++)
        open_link(state, &pair[i], "E2%d CTCI -n user forward=%u:23", i, port);
    const int client = peer_connect(port, 0);
    assert_int_equal(rig_read(&pair[0], READ, block, sizeof block), ENDED);
    assert_int_equal(load_be32(block + 8 + IPV4_DESTINATION), GUEST);
    assert_int_equal(load_be16(block + 8 + IPV4_HEADER_LEAST + 2), 23);
    close(client);
    rig_close(&pair[0]);
    rig_close(&pair[1]);
}

static void lcs_command(struct rig *rig, const char *request, const char *reply)
{
    uint8_t block[256], expected[256];
    assert_int_equal(rig_write(rig, WRITE, block, (uint32_t)from_hex(request, block)), ENDED);
    assert_int_equal(rig_read(rig, READ, block, sizeof block), ENDED);
    assert_memory_equal(block, expected, from_hex(reply, expected));
}

static void lcs_sends_each_address_to_its_pair(void **state)
{
    static const uint8_t hosts[] = {0x20, 0x21, 0x63};
    struct rig pairs[3];
    uint8_t block[256];
    write_file("pairs.oat",
               "0400 IP 00 NO 10.0.2.32\n0403 IP 00 NO 10.0.2.33\n0404 IP 00 SEC\nHWADD 00 02:00:00:00:00:42\n");
    for (int i = 0; i < 3; i++) {
        open_link(state, &pairs[i], "40%d LCS -n user -o pairs.oat", 2 * i);
        lcs_command(&pairs[i], "0014 0000 0100 0007 0000 0700 0000000000000000 0000", "0014 0000 0100 0007 0001");
        lcs_command(&pairs[i], "0014 0000 0100 0008 0000 0100 0000000000000000 0000", "0014 0000 0100 0008 0000");
    }
    lcs_command(&pairs[0], "0014 0000 0400 0009 0000 0100 0000000000000000 0000",
                "0040 0000 0400 0009 0000 0100 00000000000000000000 020000000042");
    /* One pair asks for the gateway in each address's name; the answer must go to the pair that has the address. */
    for (int i = 0; i < 3; i++) {
        const size_t length = from_hex("002E 0100 FFFFFFFFFFFF 020000000042 0806 0001 0800 0604 0001 "
                                       "020000000042 0A000200 000000000000 0A000202 0000",
                                       block);
        block[4 + ETHERNET_HEADER_SIZE + 17] = hosts[i];
        assert_int_equal(rig_write(&pairs[0], WRITE, block, (uint32_t)length), ENDED);
    }
    for (int i = 0; i < 3; i++) {
        assert_int_equal(rig_read(&pairs[i], READ, block, sizeof block), ENDED);
        assert_int_equal(block[4 + ETHERNET_HEADER_SIZE + 27], hosts[i]);
        assert_int_equal(load_be16(block + load_be16(block)), 0);
    }
    assert_int_equal(rig_write(&pairs[0], WRITE, "\0\2\0\0", 4), CHECKED);
    for (int i = 0; i < 3; i++)
        rig_close(&pairs[i]);
}

static uint8_t guest_storage[0x10000];

static bool fetch(struct device *device, uint8_t key, uint64_t address, void *into, size_t length)
{
    (void)device, (void)key;
    return address <= sizeof guest_storage && length <= sizeof guest_storage - address &&
           memcpy(into, guest_storage + address, length);
}

static bool store(struct device *device, uint8_t key, uint64_t address, const void *from, size_t length)
{
    (void)device, (void)key;
    return address <= sizeof guest_storage && length <= sizeof guest_storage - address &&
           memcpy(guest_storage + address, from, length);
}

static void count_interruption(struct device *device)
{
    ((struct rig *)device->subchannel)->threads++;
}

enum { INPUT_LIST = 0x1000, INPUT_STATES = 0x1400, OUTPUT_LIST = 0x2000, OUTPUT_STATES = 0x2400 };
enum { INPUT_BUFFER = 0x3000, OUTPUT_BUFFER = 0x3100, INPUT_DATA = 0x4000, OUTPUT_DATA = 0x8000 };

static void write_message(struct rig *rig, uint8_t type, const char *data)
{
    uint8_t message[256];
    const struct mpc_request request = {type, .data.length = from_hex(data, message + MPC_HEADERS_SIZE)};
    mpc_write_headers(message, 1, 0x1000, &request);
    assert_int_equal(rig_write(rig, WRITE, message, MPC_HEADERS_SIZE + (uint32_t)request.data.length), ENDED);
}

static void start_card(void **state, struct rig *card, struct device_port *port)
{
    uint8_t record[128] = {[5] = 1, [7] = 1, [9] = 8, [11] = 8};
    for (int i = 0; i < 3; i++)
        open_link(state, &card[i], "60%d QETH iface user", i);
    *port = (struct device_port){card[2].device->port->wake, card[2].device->port->signal, count_interruption, fetch,
                                 store};
    card[2].device->port = port;
    store_be64(record + 72, INPUT_LIST);
    store_be64(record + 80, INPUT_STATES);
    store_be64(record + 104, OUTPUT_LIST);
    store_be64(record + 112, OUTPUT_STATES);
    assert_int_equal(rig_control(&card[2], ACTIVATE_QUEUES), CHECKED);
    assert_int_equal(rig_write(&card[2], ESTABLISH_QUEUES, record, 127), CHECKED);
    assert_int_equal(rig_write(&card[2], ESTABLISH_QUEUES, record, 128), ENDED);
    assert_false(rig_start(&card[2], (struct rig_ccw){ACTIVATE_QUEUES, NULL, 0, 0}));
    write_message(&card[1], MPC_TO_PROTOCOL, "000C 4102 000B 000000000000 000B 0401 03 04 05 00000001");
    write_message(&card[1], MPC_TO_CONNECTION, "0100 0001 0000 0100 0100 0004 00000000 00000000");
}

static void queue_ping(uint8_t index)
{
    uint8_t *packet = guest_storage + OUTPUT_DATA + 32;
    memset(guest_storage + OUTPUT_DATA, 0, 32);
    make_ip_packet(packet, 100, GUEST, GATEWAY);
    store_be32(packet + 8, 0x40010000);
    store_be16(packet + 10, (uint16_t)~ip_sum(packet, 20, 0));
    store_be32(packet + 20, 0x08000000);
    store_be16(packet + 22, (uint16_t)~ip_sum(packet + 20, 80, 0));
    guest_storage[OUTPUT_DATA] = 1;
    guest_storage[OUTPUT_DATA + 9] = 100;
    from_hex("04000000 00000028 0000000000008000 4C000000 0000005C 0000000000008028", guest_storage + OUTPUT_BUFFER);
    store_be64(guest_storage + OUTPUT_LIST + 8 * index, OUTPUT_BUFFER);
    guest_storage[OUTPUT_STATES + index] = 0x62;
}

static void qeth_joins_and_splits_elements_and_survives_nonsense(void **state)
{
    struct rig card[3];
    struct device_port port;
    start_card(state, card, &port);
    struct device *device = card[2].device;
    queue_ping(0);
    assert_true(device->ops->signal_adapter(device, QUEUES_HAVE_OUTPUT, 0x80000000));
    assert_int_equal(guest_storage[OUTPUT_STATES], 0xA1);
    await_counter(&card[0], "received", 1);
    from_hex("00000000 00000040 0000000000004000 40000000 00001000 0000000000005000", guest_storage + INPUT_BUFFER);
    store_be64(guest_storage + INPUT_LIST, INPUT_BUFFER);
    guest_storage[INPUT_STATES] = 0x41;
    assert_true(device->ops->signal_adapter(device, QUEUES_HAVE_ROOM, 0x80000000));
    assert_true(guest_storage[INPUT_STATES] == 0x82 && card[2].threads == 1);
    assert_int_equal(load_be64(guest_storage + INPUT_BUFFER), 0x0400000000000040);
    assert_int_equal(load_be64(guest_storage + INPUT_BUFFER + 16), 0x4C00000000000044);
    assert_int_equal(load_be32(guest_storage + INPUT_DATA + 32 + IPV4_SOURCE), GATEWAY);

    unsigned seed = 1, errors = 0;
    for (unsigned round = 1; round < 5000; round++) {
        const uint8_t index = round % 128;
        link_lock(link_of(device));
        queue_ping(index);
        store_be64(guest_storage + INPUT_LIST + 8 * index, INPUT_BUFFER);
        memset(guest_storage + INPUT_STATES, 0x41, 128);
        from_hex("00000000 00000040 0000000000004000 40000000 00001000 0000000000005000", guest_storage + INPUT_BUFFER);
        static const uint16_t places[] = {INPUT_BUFFER, OUTPUT_BUFFER, OUTPUT_DATA};
        const uint16_t place = places[rand_r(&seed) % 3];
        guest_storage[place + rand_r(&seed) % 32] = (uint8_t)rand_r(&seed);
        link_unlock(link_of(device));
        device->ops->signal_adapter(device, QUEUES_HAVE_OUTPUT, UINT32_MAX);
        errors += guest_storage[OUTPUT_STATES + index] == 0xAF;
    }
    assert_true(errors > 100 && link_counter(&card[0], "received") > 1000);
    rig_halt(&card[2]);
    assert_false(device->ops->signal_adapter(device, QUEUES_HAVE_OUTPUT, UINT32_MAX));
    for (int i = 0; i < 3; i++)
        rig_close(&card[i]);
}

static void damaged_messages_leave_every_adapter_working(void **state)
{
    static const char *const kinds[] = {"CTCI -n user", "LCS -n user", "QETH iface user",
#ifdef HAVE_NETTLE
                                        "PTP -n user"
#endif
    };
    static const char *const seeds[] = {
        "0024 0022 0800 0000 4500001C 00000000 400162D1 0A00020F 0A000202 0800F7FF 00000000",
        "0014 0000 0100 0008 0000 0100 0000000000000000 0028 0100 FFFFFFFFFFFF 020000000042 0800 0000 0000",
        "00E00000 00000001 00000014 00000060 10000001 00000000 417E0001 00000001 00000000 00240020 00002005 48500001"
        "0000000000000000 01000020 00000040 000C4104 00140000 00000000 00090404 0500000001 000B0401 08040500 000001",
        "00018001 00000000",
        "2045FFF0 00013100 00000000 00000000 00000000 00000000 00000000 0000050F FC27004F FC050001 01010000 00000000"
        "00145600 11000000 00000000 01000000 00000000 00",
    };
    unsigned seed = 1;
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        struct rig rig;
        uint8_t bytes[256];
        open_link(state, &rig, "600 %s", kinds[kind]);
        for (int round = 0; round < 20000; round++) {
            const size_t length = from_hex(seeds[rand_r(&seed) % COUNT_OF(seeds)], bytes);
            for (int changes = rand_r(&seed) % 3; changes--;) {
                /* Never the packet's addresses or protocol, so that it goes nowhere but to the gateway. */
                const size_t at = rand_r(&seed) % (kind < 2 ? 8 : length);
                bytes[at] = (uint8_t)rand_r(&seed);
            }
            assert_int_equal(rig_write(&rig, WRITE, bytes, (uint32_t)length - (round % 7 == 0)) & ~UNIT_CHECK, ENDED);
        }
        assert_int_equal(rig_read(&rig, 0xE4, bytes, 7), ENDED);
        rig_close(&rig);
    }
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_statements_say_what_is_wrong),
        cmocka_unit_test(an_address_table_has_symbols_and_decimal_addresses),
#ifdef HAVE_NETTLE
        cmocka_unit_test(ptp_answers_a_challenge),
#endif
#ifdef HAVE_SLIRP
        cmocka_unit_test(ctci_gets_a_forwarded_connection),
        cmocka_unit_test(lcs_sends_each_address_to_its_pair),
        cmocka_unit_test(qeth_joins_and_splits_elements_and_survives_nonsense),
        cmocka_unit_test(damaged_messages_leave_every_adapter_working),
#endif
    };
    return cmocka_run_group_tests(tests, links_start, links_stop);
}
