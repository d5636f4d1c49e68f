/* The translator's switch. */
#include <stdlib.h>

#include "base/alloc.h"
#include "node/operator/groups.h"

#define USES "off on always"

struct translator {
    struct translator_settings settings;
};

static void *create(struct desk *desk)
{
    (void)desk;
    const char *preset = getenv("HERCPLEX_JIT");
    const int use = preset ? choice_index(preset, USES) : -1;
    struct translator *translator = NEW(struct translator);
    translator->settings.use = use < 0 ? TRANSLATOR_ON : (enum translator_use)use;
    return translator;
}

static void apply(struct machine *machine, struct translator *translator)
{
    struct error error;
    complex_pause(machine->complex);
    if (!complex_set_translator(machine->complex, translator->settings, &error)) {
        log_message("HPX7001W", "the CPUs run without the translator, and so more slowly: %s; JIT OFF silences this",
                    error.text);
        translator->settings.use = TRANSLATOR_OFF;
    }
    complex_resume(machine->complex);
}

static bool start(struct desk *desk, void *state, struct error *error)
{
    (void)error;
    apply(desk_machine(desk), state);
    return true;
}

static bool set_translator(struct call *call)
{
    static const char *const names[] = {"OFF", "ON", "ALWAYS"};
    struct translator *translator = call->state;
    int use, option;
    if (call->count) {
        if (!call_choice(call, 0, USES, &use) || (call->count > 1 && !call_choice(call, 1, "perfmap", &option)))
            return false;
        translator->settings = (struct translator_settings){(enum translator_use)use, call->count > 1};
        if (!call->origin->configuration)
            apply(call->machine, translator);
    }
    return call_show(call, "%s%s", names[translator->settings.use], translator->settings.perf_map ? " PERFMAP" : "");
}

static const struct verb verbs[] = {
    {"jit", set_translator, 0, 2, VERB_STATEMENT, "[ON|OFF|ALWAYS [PERFMAP]]", "Translate hot guest code to host code",
     "Ours", 0},
};

const struct verb_group translator_verbs = {"The translator", verbs, COUNT_OF(verbs), .create = create, .start = start};
