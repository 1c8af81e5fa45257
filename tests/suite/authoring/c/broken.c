/* A plugin that is sound, unless one of the faults below is defined. */

#include "lockloom.h"

#ifdef NO_ENTRY
#define lockloom_plugin_entry some_other_function
#endif

#ifdef OTHER_VERSION
#undef LOCKLOOM_ABI_VERSION
#define LOCKLOOM_ABI_VERSION 99
#endif

static const lockloom_port ticks = {
    .name = "ticks",
#if defined OTHER_LAYOUT
    .layout = "Tick{start_s:f64,end_ms:i64}",
    .message_size = 16,
#elif defined OTHER_STRUCT
    .layout = LOCKLOOM_TICK_LAYOUT,
    .message_size = sizeof(lockloom_tick) + 8,
#else
    .layout = LOCKLOOM_TICK_LAYOUT,
    .message_size = sizeof(lockloom_tick),
#endif
};

int defined_nowhere(void);

int work(void *block, const lockloom_host *host, const lockloom_batch *inputs) {
    (void)block;
    lockloom_batch batch = inputs[0];
    uint32_t port = 0;
#ifdef WRONG_PORT
    port = 7;
#endif
#ifdef WRONG_SIZE
    batch.message_size = 8;
#endif
    host->send(host, port, &batch);
#ifdef UNRESOLVED_SYMBOL
    defined_nowhere();
#endif
#ifdef SILENT_FAILURE
    return 5;
#endif
    return LOCKLOOM_OK;
}

static const lockloom_block_type type = {
    .name = "relay",
#ifdef BAD_SCHEMA
    .schema = "{",
#endif
    .inputs = &ticks,
    .input_count = 1,
#ifndef NO_PORTS
    .outputs = &ticks,
#endif
    .output_count = 1,
#ifndef NO_WORK
    .work = work,
#endif
};

const lockloom_plugin *lockloom_plugin_entry(void) {
    static const lockloom_plugin plugin = {LOCKLOOM_ABI_VERSION, 1, &type};
#ifdef NO_DESCRIPTION
    return NULL;
#endif
    return &plugin;
}
