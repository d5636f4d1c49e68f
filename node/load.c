/* Initial program loading, from a device or from a list of files. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/parse.h"
#include "node/channel/css.h"
#include "node/machine.h"

enum { PATIENCE_MILLISECONDS = 2000, GLANCE_MILLISECONDS = 50 };

static bool file_fits(const struct machine *machine, const char *path, uint64_t address, uint64_t *length,
                      struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || access(path, R_OK) != 0)
        return FAIL(error, "cannot read %s: %s; check the name and its permissions", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return FAIL(error, "%s is not an ordinary file; name a storage image", path);
    *length = (uint64_t)status.st_size;
    return storage_holds(machine->storage, address, *length) ||
           FAIL(error, "%s is %" PRIu64 " bytes, which at %" PRIX64 " pass the end of storage; raise MAINSIZE", path,
                *length, address);
}

bool machine_load_file(struct machine *machine, const char *path, uint64_t address, uint64_t *length,
                       struct error *error)
{
    if (!file_fits(machine, path, address, length, error))
        return false;
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    uint64_t done = 0;
    ssize_t got = file < 0 ? -1 : 1;
    while (got > 0 && done < *length) {
        got = read(file, machine->storage->bytes + address + done, *length - done);
        done += got > 0 ? (uint64_t)got : 0;
    }
    if (got <= 0)
        error_set(error, "cannot read %s: %s; check the file", path, got ? strerror(errno) : "it grew shorter");
    if (file >= 0)
        close(file);
    storage_note_change(machine->storage, address, done);
    return got > 0;
}

/* One line of a list: FILE [ADDRESS], with the file beside the list unless its path is absolute. */
static bool take_entry(struct machine *machine, const char *list, const struct words *words, bool load,
                       struct error *error)
{
    const char *name = words->items[0], *place = words->count > 1 ? words->items[1] : "0", *slash = strrchr(list, '/');
    uint64_t address, length;
    if (!parse_hex(place + (strncasecmp(place, "0x", 2) == 0 ? 2 : 0), UINT64_MAX, &address))
        return FAIL(error, "%s is not an address; write it in hexadecimal, like 0x00010000", place);
    char *path = alloc_format("%.*s%s", slash && *name != '/' ? (int)(slash + 1 - list) : 0, list, name);
    const bool good = load ? machine_load_file(machine, path, address, &length, error)
                           : file_fits(machine, path, address, &length, error);
    free(path);
    return good;
}

/* Without `load`, only checks the list, so that a bad one costs the running guest nothing. */
static bool read_list(struct machine *machine, const char *list, bool load, struct error *error)
{
    struct text_reader *reader = text_open(list, error);
    if (!reader)
        return false;
    size_t entries = 0;
    enum text_status status;
    for (char *line; (status = text_next(reader, &line, error)) == TEXT_LINE;) {
        struct words words;
        if (*text_trim(line) == '*')
            continue;
        const bool good =
            words_split(line, &words, error) && (!words.count || take_entry(machine, list, &words, load, error));
        entries += words.count > 0;
        words_free(&words);
        if (!good) {
            error_add_place(error, "%s:%u", list, text_line_number(reader));
            break;
        }
    }
    text_close(reader);
    return status == TEXT_END && (entries || FAIL(error, "%s names no file; write lines of FILE ADDRESS", list));
}

static bool start_program(struct machine *machine, struct error *error)
{
    const struct load_request *request = &machine->load.request;
    struct cpu *cpu = complex_cpu(machine->complex, request->cpu);
    if (!cpu)
        return FAIL(error, "CPU %02X went offline during the IPL; IPL again", request->cpu);
    complex_pause(machine->complex);
    for (uint32_t r = 0; request->has_parm && r < LOAD_PARM_SIZE / 4; r++)
        set_gr32(cpu, r, load_be32(request->parm + 4 * r));
    machine->load.loaded = complex_finish_load(machine->complex, cpu, error);
    if (machine->load.loaded && request->list)
        log_message("HPX8020I", "IPL from %s is complete", request->list);
    else if (machine->load.loaded)
        log_message("HPX8020I", "IPL from %04X is complete", request->number);
    complex_resume(machine->complex);
    return machine->load.loaded;
}

static bool conclude(struct machine *machine, enum ipl_progress progress, struct error *error)
{
    machine->load.waiting = false;
    return progress == IPL_LOADED && start_program(machine, error);
}

struct vigil {
    struct machine *machine;
    uint64_t resets;
};

static void await_device(void *context)
{
    struct vigil *vigil = context;
    struct machine *machine = vigil->machine;
    for (bool over = false; !over;) {
        usleep(GLANCE_MILLISECONDS * 1000);
        struct error error;
        pthread_mutex_lock(&machine->lock);
        over = machine->load.resets != vigil->resets;
        const enum ipl_progress progress = over ? IPL_READING : channels_await_ipl(machine->channels, 0, &error);
        if (progress != IPL_READING) {
            over = true;
            if (!conclude(machine, progress, &error))
                log_message("HPX8021E", "ipl: %s", error.text);
        }
        pthread_mutex_unlock(&machine->lock);
    }
    free(vigil);
}

static bool read_device(struct machine *machine, struct error *error)
{
    const struct load_request *request = &machine->load.request;
    if (!channels_start_ipl(machine->channels, request->subsystem, request->number, error))
        return false;
    const enum ipl_progress progress = channels_await_ipl(machine->channels, PATIENCE_MILLISECONDS, error);
    if (progress != IPL_READING)
        return conclude(machine, progress, error);
    log_message("HPX8022I", "the IPL waits for device %04X; sysreset abandons it", request->number);
    machine->load.waiting = true;
    struct vigil *vigil = NEW(struct vigil);
    *vigil = (struct vigil){machine, machine->load.resets};
    workers_submit(machine->services.workers, (struct callback){await_device, vigil});
    return true;
}

bool machine_load(struct machine *machine, const struct load_request *request, struct error *error)
{
    struct cpu *cpu = complex_cpu(machine->complex, request->cpu);
    if (!cpu)
        return FAIL(error, "CPU %02X is offline; choose another with `cpu`", request->cpu);
    const struct attachment *source =
        request->list ? NULL : machine_attachment(machine, request->subsystem, request->number);
    if (!request->list && !source)
        return FAIL(error, "there is no device %04X; `devlist` shows them", request->number);
    if (request->list && !read_list(machine, request->list, false, error))
        return false;

    struct load_state *load = &machine->load;
    char *old_list = (char *)load->request.list, *list = request->list ? alloc_string(request->list) : NULL;
    load->request = *request;
    load->request.list = list;
    load->loaded = false;
    free(old_list);

    complex_pause(machine->complex);
    machine_reset_io(machine);
    complex_begin_load(machine->complex, cpu, load->request.clear);
    struct machine_identity *identity = complex_identity(machine->complex);
    identity->load_device = source ? source->device->number : 0;
    identity->load_subchannel =
        source ? css_id_of(machine->channels, source->device->subsystem, source->device->number) : 0;
    const bool listed = list && read_list(machine, list, true, error);
    complex_resume(machine->complex);
    return list ? listed && start_program(machine, error) : read_device(machine, error);
}
