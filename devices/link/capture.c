#include "devices/link/capture.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"

#define PCAP_MAGIC UINT32_C(0xA1B2C3D4)
enum { FILE_HEADER_SIZE = 24, PACKET_HEADER_SIZE = 16, PACKET_MOST = 262144 };

struct capture {
    int descriptor;
    enum capture_kind kind;
    char *path;
};

static bool may_replace(int descriptor)
{
    struct stat status;
    uint8_t magic[4];
    return fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode) &&
           (status.st_size == 0 ||
            (pread(descriptor, magic, sizeof magic, 0) == sizeof magic && load_le32(magic) == PCAP_MAGIC));
}

static bool begin_file(int descriptor, const char *path, enum capture_kind kind, struct error *error)
{
    uint8_t header[FILE_HEADER_SIZE] = {0};
    store_le32(header, PCAP_MAGIC);
    store_le16(header + 4, 2); /* version 2.4 */
    store_le16(header + 6, 4);
    store_le32(header + 16, PACKET_MOST);
    store_le32(header + 20, kind);
    if (descriptor >= 0 && !may_replace(descriptor))
        return FAIL(error, "%s exists and is not a capture file; choose another name", path);
    if (descriptor < 0 || ftruncate(descriptor, 0) != 0 || write(descriptor, header, sizeof header) != sizeof header)
        return FAIL(error, "cannot write %s: %s; choose another file", path, strerror(errno));
    return true;
}

struct capture *capture_open(const char *path, enum capture_kind kind, struct error *error)
{
    const int descriptor = open(path, O_RDWR | O_CREAT | O_APPEND | O_NONBLOCK | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (!begin_file(descriptor, path, kind, error)) {
        if (descriptor >= 0)
            close(descriptor);
        return NULL;
    }
    struct capture *capture = NEW(struct capture);
    *capture = (struct capture){descriptor, kind, alloc_string(path)};
    return capture;
}

void capture_close(struct capture *capture)
{
    if (!capture)
        return;
    close(capture->descriptor);
    free(capture->path);
    free(capture);
}

const char *capture_path(const struct capture *capture)
{
    return capture->path;
}

bool capture_write(struct capture *capture, bool sent, struct span packet, struct error *error)
{
    const uint64_t now = clock_nanoseconds(CLOCK_REALTIME);
    const size_t prefix = capture->kind >= CAPTURE_CTCE;
    uint8_t header[PACKET_HEADER_SIZE + 1];
    store_le32(header, (uint32_t)(now / NANOSECONDS_PER_SECOND));
    store_le32(header + 4, (uint32_t)(now % NANOSECONDS_PER_SECOND / 1000));
    store_le32(header + 8, (uint32_t)(prefix + packet.length));
    store_le32(header + 12, (uint32_t)(prefix + packet.length));
    header[PACKET_HEADER_SIZE] = sent;
    const struct iovec parts[] = {{header, PACKET_HEADER_SIZE + prefix}, {(void *)packet.data, packet.length}};
    errno = ENOSPC;
    return writev(capture->descriptor, parts, 2) == (ssize_t)(parts[0].iov_len + packet.length) ||
           FAIL(error, "cannot write %s: %s; make room and start it again", capture->path, strerror(errno));
}
