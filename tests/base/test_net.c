#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/net.h"
#include "tests/support/test.h"

static struct net_address address_of(const char *host)
{
    struct net_endpoint endpoint = {.port = 7};
    struct net_addresses addresses;
    struct error error;
    snprintf(endpoint.host, sizeof endpoint.host, "%s", host);
    assert_true(net_is_literal(host));
    assert_true(net_resolve(&endpoint, &addresses, &error));
    return addresses.list[0];
}

TEST(endpoints_take_every_form)
{
    static const struct {
        const char *text, *host;
        uint16_t port;
    } cases[] = {{"05000", "", 5000}, {":80", "", 80},       {"beta", "beta", 9},        {"beta:1", "beta", 1},
                 {"[::1]", "::1", 9}, {"[::1]:2", "::1", 2}, {"10.0.0.1", "10.0.0.1", 9}};
    struct net_endpoint endpoint;
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(net_parse_endpoint(cases[i].text, 9, &endpoint, &error));
        assert_string_equal(endpoint.host, cases[i].host);
        assert_int_equal(endpoint.port, cases[i].port);
    }
    static const char *const wrong[] = {"", "0", "65536", "beta", "beta:", "beta:x", "::1", "[::1", "[::1]2"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(net_parse_endpoint(wrong[i], 0, &endpoint, &error));
}

TEST(networks_match_by_prefix)
{
    static const struct {
        const char *network, *host;
        bool inside;
    } cases[] = {{"10.1.0.0/17", "10.1.127.9", true}, {"10.1.0.0/17", "10.1.128.0", false},
                 {"10.1.2.3", "10.1.2.4", false},     {"10.0.0.0/8", "::ffff:10.9.9.9", true},
                 {"0.0.0.0/0", "2001:db8::1", false}, {"fd00::/8", "fd12::1", true}};
    struct net_network network;
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct net_address address = address_of(cases[i].host);
        assert_true(net_parse_network(cases[i].network, &network, &error));
        assert_int_equal(net_in_network(&address, &network), cases[i].inside);
    }
    static const char *const wrong[] = {"", "beta", "10.0.0.0/33", "10.0.0.0/", "::/129", "10.0.0"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(net_parse_network(wrong[i], &network, &error));
}

TEST(private_ranges_end_where_they_should)
{
    static const char *const private[] = {"127.9.9.9",   "::1",         "10.0.0.1", "172.31.255.255",
                                          "192.168.0.1", "169.254.1.1", "fc00::1",  "fe80::1"};
    static const char *const public[] = {"172.32.0.0", "172.15.255.255", "192.169.0.1",
                                         "192.0.2.1",  "2001:db8::1",    "::2"};
    for (size_t i = 0; i < COUNT_OF(private); i++) {
        const struct net_address address = address_of(private[i]);
        assert_true(net_is_private(&address));
    }
    for (size_t i = 0; i < COUNT_OF(public); i++) {
        const struct net_address address = address_of(public[i]);
        assert_false(net_is_private(&address));
    }
}

TEST(a_unix_socket_replaces_only_a_dead_one)
{
    char path[] = "/tmp/test_net.XXXXXX";
    struct error error;
    close(mkstemp(path));
    assert_int_equal(net_listen_unix(path, &error), -1);
    assert_int_equal(unlink(path), 0);
    const int first = net_listen_unix(path, &error);
    assert_true(first >= 0);
    assert_int_equal(net_listen_unix(path, &error), -1);
    close(first);
    const int second = net_listen_unix(path, &error);
    assert_true(second >= 0);
    close(second);
    unlink(path);
}

TEST(a_connection_reaches_a_listener_and_then_is_refused)
{
    struct error error;
    const int listener = net_listen(&(struct net_endpoint){"127.0.0.1", 0}, &error);
    struct net_address address = {.length = sizeof address.storage}, peer;
    assert_int_equal(getsockname(listener, (struct sockaddr *)&address.storage, &address.length), 0);
    for (int listening = 1; listening >= 0; listening--) {
        const int caller = net_connect(&address, &error);
        assert_true(caller >= 0);
        poll(&(struct pollfd){caller, POLLOUT, 0}, 1, -1);
        assert_int_equal(net_connected(caller, &error), listening);
        if (listening) {
            poll(&(struct pollfd){listener, POLLIN, 0}, 1, -1);
            close(net_accept(listener, &peer));
            assert_true(net_is_loopback(&peer));
            close(listener);
        }
        close(caller);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(endpoints_take_every_form),
        cmocka_unit_test(networks_match_by_prefix),
        cmocka_unit_test(private_ranges_end_where_they_should),
        cmocka_unit_test(a_unix_socket_replaces_only_a_dead_one),
        cmocka_unit_test(a_connection_reaches_a_listener_and_then_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
