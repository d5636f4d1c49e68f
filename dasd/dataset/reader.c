#include "dasd/dataset/reader.h"

#include "dasd/track.h"

static uint32_t current_unit(const struct dataset_reader *self)
{
    return dataset_track(self->dataset, self->store->geometry, self->track);
}

static bool seek(struct block_reader *reader, uint32_t ttr, struct error *error)
{
    struct dataset_reader *self = CONTAINER_OF(reader, struct dataset_reader, reader);
    self->track = ttr >> 8;
    if (self->track >= self->end)
        return FAIL(error, "TTR %06X is beyond the data set's %u tracks; the directory is damaged", ttr, self->end);
    struct span track;
    if (!self->store->read(self->store->context, current_unit(self), &track, error))
        return false;
    struct track_record record;
    for (size_t next = self->offset = TRACK_HEADER_SIZE; track_next(track, &next, &record); self->offset = next)
        if (record.number == (uint8_t)ttr)
            return true;
    return FAIL(error, "there is no block at TTR %06X; the directory is damaged", ttr);
}

static enum block_status next_record(struct dataset_reader *self, struct track_record *record, struct error *error)
{
    for (; self->track < self->end; self->track++, self->offset = TRACK_HEADER_SIZE) {
        struct span track;
        self->block_unit = current_unit(self);
        if (!self->store->read(self->store->context, self->block_unit, &track, error))
            return BLOCK_FAILED;
        for (size_t at = self->offset; track_next(track, &self->offset, record); at = self->offset) {
            self->block_offset = (uint32_t)(record->data.data - track.data);
            if (at != TRACK_HEADER_SIZE)
                return BLOCK_READ;
        }
    }
    return BLOCK_NONE;
}

static bool overflows(const struct dataset_reader *self, const struct track_record *record)
{
    return record->cylinder & 0x8000 && self->store->geometry->cylinders < 0x8000;
}

static enum block_status next(struct block_reader *reader, struct block *block, struct error *error)
{
    struct dataset_reader *self = CONTAINER_OF(reader, struct dataset_reader, reader);
    struct track_record record;
    enum block_status status = next_record(self, &record, error);
    if (status != BLOCK_READ)
        return status;
    *block = (struct block){self->track << 8 | record.number, record.key, record.data};
    if (!overflows(self, &record))
        return BLOCK_READ;

    block_list_free(&self->joined);
    block_list_copy(&self->joined, block);
    do {
        status = next_record(self, &record, error);
        if (status == BLOCK_FAILED)
            return status;
        if (status == BLOCK_NONE || self->joined.items->data_length + record.data.length > UINT16_MAX) {
            error_set(error, "the overflow record at TTR %06X has no last segment", block->ttr);
            return BLOCK_FAILED;
        }
        memcpy(block_list_extend(&self->joined, (uint16_t)record.data.length), record.data.data, record.data.length);
    } while (overflows(self, &record));
    *block = block_list_get(&self->joined, 0);
    return BLOCK_READ;
}

struct dataset_reader dataset_reader_open(const struct track_store *store, const struct dataset *dataset)
{
    return (struct dataset_reader){.reader = {seek, next},
                                   .store = store,
                                   .dataset = dataset,
                                   .end = dataset->tracks,
                                   .offset = TRACK_HEADER_SIZE};
}

void dataset_reader_close(struct dataset_reader *reader)
{
    block_list_free(&reader->joined);
}
