/* A block in C: it keeps weak signals out of the solution.
 *
 *     lockloom plugin header > lockloom.h
 *     cc -O2 -shared -fPIC -I. strength_gate.c -o libstrength_gate.so
 */

#include <stdlib.h>

#include "lockloom.h"

typedef struct {
    double min_cn0_dbhz;
} gate;

static int create(const void *data, const lockloom_host *host, void **block) {
    (void)data;
    gate *self = malloc(sizeof *self);
    if (!self) {
        host->reply(host, "out of memory");
        return LOCKLOOM_FAILED;
    }
    self->min_cn0_dbhz = host->number(host, "min_cn0_dbhz", 0);
    *block = self;
    return LOCKLOOM_OK;
}

static int work(void *block, const lockloom_host *host, const lockloom_batch *inputs) {
    const gate *self = block;
    const lockloom_measurement *received = inputs[0].messages;
    for (size_t i = 0; i < inputs[0].count; i++) {
        /* It is marked and not dropped, since its channel is waiting for an answer. */
        lockloom_measurement one = received[i];
        if (one.cn0_dbhz < self->min_cn0_dbhz && one.usability == LOCKLOOM_USABILITY_USABLE) {
            one.usability = LOCKLOOM_USABILITY_NO_SIGNAL;
        }
        host->send(host, 0, &(lockloom_batch){.messages = &one, .count = 1, .message_size = sizeof one});
    }
    return LOCKLOOM_OK;
}

static const lockloom_port measurements = {
    .name = "measurements",
    .layout = LOCKLOOM_MEASUREMENT_LAYOUT,
    .message_size = sizeof(lockloom_measurement),
};

static const lockloom_block_type gate_type = {
    .name = "strength-gate",
    .schema = "{\"description\": \"Keeps weak signals out of the solution.\","
              " \"type\": \"object\", \"properties\": {\"min_cn0_dbhz\": {"
              "  \"description\": \"The weakest signal that is used.\","
              "  \"type\": \"number\", \"minimum\": 0, \"maximum\": 60, \"default\": 35}}}",
    .inputs = &measurements,
    .input_count = 1,
    .outputs = &measurements,
    .output_count = 1,
    .create = create,
    .work = work,
    .destroy = free,
};

const lockloom_plugin *lockloom_plugin_entry(void) {
    static const lockloom_plugin plugin = {LOCKLOOM_ABI_VERSION, 1, &gate_type};
    return &plugin;
}
