/* Reads the blocks of a data set on a volume. */
#pragma once

#include "dasd/dataset/vtoc.h"

struct dataset_reader {
    struct block_reader reader;
    const struct track_store *store;
    const struct dataset *dataset;
    uint32_t end; /* the first of the data set's tracks that is not read */

    uint32_t track;
    size_t offset;
    uint32_t block_unit, block_offset; /* where the data of the latest block starts on the volume */
    struct block_list joined;          /* the segments of an overflow record */
};

struct dataset_reader dataset_reader_open(const struct track_store *store, const struct dataset *dataset);
void dataset_reader_close(struct dataset_reader *reader);
