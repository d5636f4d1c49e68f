#include "base/compress.h"

#include <bzlib.h>

#include "config.h"

#ifdef HAVE_LIBDEFLATE
#include <libdeflate.h>

/* Packs tracks about as tightly as zlib's default, in a third of the time. */
enum { ZLIB_USUAL_LEVEL = 4 };

static size_t zlib_compress(int level, struct span from, uint8_t *to, size_t room)
{
    struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(level);
    if (!compressor)
        return 0;
    size_t length = libdeflate_zlib_compress(compressor, from.data, from.length, to, room);
    libdeflate_free_compressor(compressor);
    return length;
}

static bool zlib_expand(struct span *from, uint8_t *to, size_t room, size_t *length)
{
    struct libdeflate_decompressor *expander = libdeflate_alloc_decompressor();
    bool done = expander && libdeflate_zlib_decompress_ex(expander, from->data, from->length, to, room, &from->length,
                                                          length) == LIBDEFLATE_SUCCESS;
    libdeflate_free_decompressor(expander);
    return done;
}

uint32_t checksum_bytes(uint32_t so_far, struct span bytes)
{
    return libdeflate_crc32(so_far, bytes.data, bytes.length);
}
#else
#include <zlib.h>

enum { ZLIB_USUAL_LEVEL = 6 };

static size_t zlib_compress(int level, struct span from, uint8_t *to, size_t room)
{
    uLongf length = room;
    return compress2(to, &length, from.data, from.length, level) == Z_OK ? length : 0;
}

static bool zlib_expand(struct span *from, uint8_t *to, size_t room, size_t *length)
{
    uLongf made = room, consumed = from->length;
    bool done = uncompress2(to, &made, from->data, &consumed) == Z_OK;
    from->length = consumed;
    *length = made;
    return done;
}

uint32_t checksum_bytes(uint32_t so_far, struct span bytes)
{
    return crc32(so_far, bytes.data, bytes.length);
}
#endif

/* bzip2's level is its block size in 100 kB, so a higher one than the input needs only costs memory. */
static size_t bzip2_compress(struct span from, uint8_t *to, size_t room)
{
    unsigned length = room;
    int blocks = (int)min_size(from.length / 99000 + 1, 9);
    return BZ2_bzBuffToBuffCompress((char *)to, &length, (char *)from.data, from.length, blocks, 0, 0) == BZ_OK ? length
                                                                                                                : 0;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): written through the stream */
static bool bzip2_expand(struct span *from, uint8_t *to, size_t room, size_t *length)
{
    bz_stream stream = {
        .next_in = (char *)from->data, .avail_in = from->length, .next_out = (char *)to, .avail_out = room};
    if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK)
        return false;
    bool done = BZ2_bzDecompress(&stream) == BZ_STREAM_END;
    from->length -= stream.avail_in;
    *length = room - stream.avail_out;
    BZ2_bzDecompressEnd(&stream);
    return done;
}

size_t compress_bytes(enum compression method, int level, struct span from, uint8_t *to, size_t room)
{
    if (method == COMPRESSION_ZLIB)
        return zlib_compress(level >= 1 && level <= 9 ? level : ZLIB_USUAL_LEVEL, from, to, room);
    return method == COMPRESSION_BZIP2 ? bzip2_compress(from, to, room) : 0;
}

bool expand_stream(enum compression method, struct span *from, uint8_t *to, size_t room, size_t *length)
{
    if (method == COMPRESSION_ZLIB)
        return zlib_expand(from, to, room, length);
    return method == COMPRESSION_BZIP2 && bzip2_expand(from, to, room, length);
}

bool expand_bytes(enum compression method, struct span from, uint8_t *to, size_t room, size_t *length)
{
    if (method != COMPRESSION_NONE)
        return expand_stream(method, &from, to, room, length);
    if (from.length > room)
        return false;
    memcpy(to, from.data, from.length);
    *length = from.length;
    return true;
}

const char *compression_name(enum compression method)
{
    return method == COMPRESSION_ZLIB ? "zlib" : method == COMPRESSION_BZIP2 ? "bzip2" : "none";
}
