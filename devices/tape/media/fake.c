/* FakeTape files. Each block follows three numbers of four hexadecimal digits in ASCII: the length of the block before,
 * its own length, which is 0 for a tape mark, and the exclusive or of the two. */
#include <stdio.h>

#include "base/parse.h"
#include "devices/tape/media/image.h"

enum { HEADER_SIZE = 12, FIELD_BITS = 16, FIELD_MOST = 0xFFFF };

static enum tape_result read_block(struct tape_image *image, struct tape_place *place, struct span *block)
{
    if (place->offset >= image->size)
        return TAPE_BLANK;
    char header[HEADER_SIZE + 1] = "";
    const enum tape_result result = tape_image_read(image, place->offset, header, HEADER_SIZE);
    if (result != TAPE_OK)
        return result;
    uint64_t fields = 0;
    if (strlen(header) != HEADER_SIZE || !parse_hex(header, UINT64_MAX, &fields) ||
        ((fields ^ fields >> FIELD_BITS ^ fields >> 2 * FIELD_BITS) & FIELD_MOST))
        return tape_image_damaged(image, place->offset, "the header fails its check");
    const uint64_t data = place->offset + HEADER_SIZE;
    image->tape.stored = place->link = fields >> FIELD_BITS & FIELD_MOST;
    place->offset = data + place->link;
    if (block)
        *block = (struct span){image->block, place->link};
    return place->link ? tape_image_read(image, data, block ? image->block : NULL, place->link) : TAPE_MARK;
}

static size_t lay_out(struct tape_image *image, struct span block, uint32_t *link)
{
    if (block.length > FIELD_MOST)
        return 0;
    const uint32_t length = (uint32_t)block.length;
    sprintf((char *)image->block, "%04X%04X%04X", *link, length, *link ^ length);
    if (length)
        memcpy(image->block + HEADER_SIZE, block.data, length);
    *link = length;
    return HEADER_SIZE + length;
}

const struct image_format fake_format = {.read = read_block, .lay_out = lay_out};
