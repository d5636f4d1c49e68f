/* A pcap file of what crosses a link. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

/* The values are pcap's link types. A packet of the last two starts with a byte that is 1 if it was sent, else 0. */
enum capture_kind { CAPTURE_ETHERNET = 1, CAPTURE_IP = 101, CAPTURE_CTCE = 147, CAPTURE_LINE = 148 };

struct capture;

/* Replaces an earlier capture, but no other kind of file. */
struct capture *capture_open(const char *path, enum capture_kind kind, struct error *error);
/* Null is allowed. */
void capture_close(struct capture *capture);

const char *capture_path(const struct capture *capture);
bool capture_write(struct capture *capture, bool sent, struct span packet, struct error *error);
