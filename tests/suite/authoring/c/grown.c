/* Blocks that know less and more of a tick than the host, and one with a message of its own. */

#include "lockloom.h"

typedef struct {
    double start_s;
} older_tick;

typedef struct {
    lockloom_tick known;
    double later;
} newer_tick;

typedef struct {
    double later, unknown;
    char remark[8];
} note;

static const lockloom_port older_port = {"ticks", "Tick{start_s:f64}", sizeof(older_tick), 0};
static const lockloom_port newer_ports[] = {
    {"ticks", NEWER_LAYOUT, sizeof(newer_tick), 0},
    {"notes", "Note{later:f64,unknown:f64,remark:text8}", sizeof(note), 0},
};

static int older_work(void *block, const lockloom_host *host, const lockloom_batch *inputs) {
    (void)block;
    host->send(host, 0, inputs);
    return inputs->message_size == sizeof(older_tick) ? LOCKLOOM_OK : LOCKLOOM_FAILED;
}

static int newer_work(void *block, const lockloom_host *host, const lockloom_batch *inputs) {
    (void)block;
    for (size_t i = 0; i < inputs->count; i++) {
        newer_tick tick = ((const newer_tick *)inputs->messages)[i];
        note seen = {tick.later, __builtin_nan(""), "=1,\"2\""};
        tick.later = 42;
        host->send(host, 0, &(lockloom_batch){&tick, 1, sizeof tick, NULL, 0});
        host->send(host, 1, &(lockloom_batch){&seen, 1, sizeof seen, NULL, 0});
    }
    return LOCKLOOM_OK;
}

static const lockloom_block_type types[] = {
    {"older", NULL, &older_port, &older_port, 1, 1, .work = older_work},
    {"newer", NULL, newer_ports, newer_ports, 1, 2, .work = newer_work},
};

const lockloom_plugin *lockloom_plugin_entry(void) {
    static const lockloom_plugin plugin = {LOCKLOOM_ABI_VERSION, 2, types};
    return &plugin;
}
