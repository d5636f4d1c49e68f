#include <errno.h>
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/net.h"
#include "base/parse.h"
#include "tools/spool/jobs.h"
#include "tools/utility/utility.h"

static const char usage[] =
    "[OPTION...] [HOST:]PORT|PATH [FOLDER]\n"
    "Connects to a sockdev printer and writes each job to a file of its own, whose name it prints.\n"
    "It reconnects until it is interrupted.\n"
    "  --pdf           write PDF, not text\n"
    "  --lines N       lines on a PDF page; the default is 66\n"
    "  --idle SECONDS  the pause that ends a job with no banners; the default is 3\n"
    "  --start REGEX   a line of a job's first page; its first group names the job\n"
    "  --end REGEX     a line of its last page. The defaults are JES2's banners\n"
    "  --once          end when the printer disconnects\n";

enum { MILLISECONDS = 1000, RETRY_MILLISECONDS = 1000, CONNECT_MILLISECONDS = 10000, KEEP_ALIVE_SECONDS = 60 };
enum { USUAL_LINES = 66, USUAL_IDLE_SECONDS = 3, LINES_MOST = 255, IDLE_MOST = 86400 };

struct spooler {
    const char *name, *place;
    struct net_endpoint endpoint;
    struct job_options options;
    uint64_t idle_seconds;
    bool once, interrupted;
    int signals;
};

/* False if the time passes or a signal comes. */
static bool await(struct spooler *spooler, int socket, short events, int milliseconds)
{
    struct pollfd waits[] = {{socket, events, 0}, {spooler->signals, POLLIN, 0}};
    poll(waits, COUNT_OF(waits), milliseconds);
    spooler->interrupted |= waits[1].revents != 0;
    return waits[0].revents;
}

static int connect_to_printer(struct spooler *spooler, struct error *error)
{
    struct net_addresses addresses = {.count = 1};
    if (strchr(spooler->place, '/') ? !net_unix_address(spooler->place, addresses.list, error)
                                    : !net_resolve(&spooler->endpoint, &addresses, error))
        return -1;
    for (size_t i = 0; i < addresses.count; i++) {
        const int socket = net_connect(&addresses.list[i], error);
        if (socket < 0)
            continue;
        error_set(error, "no answer");
        if (await(spooler, socket, POLLOUT, CONNECT_MILLISECONDS) && net_connected(socket, error))
            return socket;
        close(socket);
    }
    return -1;
}

/* After a signal it shuts its side, which takes the printer off line, and reads on until all that was sent is here. */
static bool receive(struct spooler *spooler, int socket, struct jobs *jobs, struct error *error)
{
    net_keep_alive(socket, KEEP_ALIVE_SECONDS);
    for (bool good = true; good;) {
        uint8_t bytes[1 << 16];
        if (spooler->interrupted)
            shutdown(socket, SHUT_WR);
        const bool leaving = spooler->interrupted;
        if (leaving ? poll(&(struct pollfd){socket, POLLIN, 0}, 1, RETRY_MILLISECONDS / 4) <= 0
                    : !await(spooler, socket, POLLIN, (int)spooler->idle_seconds * MILLISECONDS)) {
            if (leaving)
                return jobs_pause(jobs, true, error);
            good = spooler->interrupted || jobs_pause(jobs, false, error);
            continue;
        }
        const ssize_t got = read(socket, bytes, sizeof bytes);
        if (got == 0 || (got < 0 && errno != EAGAIN))
            return jobs_pause(jobs, true, error);
        good = got < 0 || jobs_take(jobs, (struct span){bytes, (size_t)got}, error);
    }
    return false;
}

static bool spool(struct spooler *spooler, struct jobs *jobs, struct error *error)
{
    for (bool told = false; !spooler->interrupted; await(spooler, -1, 0, RETRY_MILLISECONDS)) {
        const int socket = connect_to_printer(spooler, error);
        if (socket < 0) {
            error_add_place(error, "cannot reach the printer at %s", spooler->place);
            if (spooler->once)
                return false;
            if (!told)
                fprintf(stderr, "%s: %s; trying every second\n", spooler->name, error->text);
            told = true;
            continue;
        }
        fprintf(stderr, "%s: connected to %s\n", spooler->name, spooler->place);
        told = false;
        const bool good = receive(spooler, socket, jobs, error);
        close(socket);
        if (!good || spooler->once)
            return good;
    }
    return true;
}

static bool read_options(struct spooler *spooler, int argc, char **argv)
{
    static const struct option options[] = {{"pdf", no_argument, NULL, 'p'},
                                            {"lines", required_argument, NULL, 'l'},
                                            {"idle", required_argument, NULL, 'i'},
                                            {"start", required_argument, NULL, 's'},
                                            {"end", required_argument, NULL, 'e'},
                                            {"once", no_argument, NULL, 'o'},
                                            {0}};
    uint64_t lines = USUAL_LINES;
    opterr = 0;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == '?' || (option == 'l' && !parse_decimal(optarg, 1, LINES_MOST, &lines)) ||
            (option == 'i' && !parse_decimal(optarg, 1, IDLE_MOST, &spooler->idle_seconds)))
            return false;
        spooler->options.pdf |= option == 'p';
        spooler->once |= option == 'o';
        if (option == 's' || option == 'e')
            *(option == 's' ? &spooler->options.start : &spooler->options.end) = optarg;
    }
    spooler->options.lines_per_page = (unsigned)lines;
    return true;
}

int spool_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct spooler spooler = {argv[0], .idle_seconds = USUAL_IDLE_SECONDS};
    struct error error;
    if (!read_options(&spooler, argc, argv))
        return utility_misuse(argv[0], "%s is not an option, or not a value that its option takes", argv[optind - 1]);
    if (argc - optind < 1 || argc - optind > 2)
        return utility_misuse(argv[0], "name the printer's socket, and the folder for its jobs if not this one");
    spooler.place = argv[optind];
    spooler.options.folder = argc - optind > 1 ? argv[optind + 1] : ".";
    if (!strchr(spooler.place, '/') && !net_parse_endpoint(spooler.place, 0, &spooler.endpoint, &error))
        return utility_misuse(argv[0], "%s", error.text);
    if (!*spooler.endpoint.host)
        snprintf(spooler.endpoint.host, sizeof spooler.endpoint.host, "localhost");

    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGHUP);
    sigprocmask(SIG_BLOCK, &endings, NULL);
    signal(SIGPIPE, SIG_IGN);
    spooler.signals = signalfd(-1, &endings, SFD_CLOEXEC);
    struct jobs *jobs = jobs_create(&spooler.options, &error);
    const bool good = jobs && spool(&spooler, jobs, &error);
    if (jobs)
        jobs_destroy(jobs);
    close(spooler.signals);
    return good ? EXIT_OK : utility_fail(argv[0], &error);
}
