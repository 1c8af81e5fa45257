/* lockloom.h: Lockloom's plugin ABI and messages, for C11.
 *
 * Generated from the Rust types; do not edit. Licence: MIT OR Apache-2.0.
 *
 * A plugin is a shared library that defines lockloom_plugin_entry. Text is UTF-8. Whatever the
 * host passes in is borrowed for the one call, and the host copies whatever it is given. One block
 * is never called from two threads at once, but several blocks of one type may be. */

#ifndef LOCKLOOM_H
#define LOCKLOOM_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LOCKLOOM_ABI_VERSION 1

/* What a block's functions return. Before failing, give the reason to host->reply. */
#define LOCKLOOM_OK 0
#define LOCKLOOM_FAILED 1

/* What one port carries in one call. In an input, both pointers are aligned to 8 bytes. */
typedef struct lockloom_batch {
    const void *messages;
    size_t count;
    size_t message_size; /* Always the size that the port declares. */
    const void *payload; /* Bulk data, which messages point into with their `offset`. */
    size_t payload_size;
} lockloom_batch;

/* The host, for the length of one call. Pass this very pointer to its functions. */
typedef struct lockloom_host lockloom_host;
struct lockloom_host {
    uint32_t size;          /* Of this struct, which may gain fields at its end. */
    uint32_t threads;       /* How many the run may use. No result may depend on it. */
    const char *settings;   /* The block's settings as JSON, checked against its schema. */
    const char *output_dir; /* Where a sink puts its files; NULL if it is to write none. */
    void *call;             /* The host's own. */
    /* Appends to the output port of this index, in `work` and `finish`. */
    void (*send)(const lockloom_host *host, uint32_t port, const lockloom_batch *batch);
    /* Gives the reason for a failure, or the result of `resolve`. */
    void (*reply)(const lockloom_host *host, const char *text);
    /* A setting that is a number or a truth value, by its dotted key. */
    double (*number)(const lockloom_host *host, const char *key, double fallback);
};

/* A port. The host matches `layout` with its own message of that name, field by field, and cuts
 * messages short or fills them up with zeros so that each side sees the fields that it knows. */
typedef struct lockloom_port {
    const char *name;
    const char *layout; /* LOCKLOOM_..._LAYOUT, or that of a message of your own. */
    uint32_t message_size;
    uint32_t optional; /* Whether an input may be left unconnected. */
} lockloom_port;

/* A type of block. Only `name` and `work` are needed; the rest may be zero. */
typedef struct lockloom_block_type {
    const char *name;
    const char *schema; /* The JSON Schema of its settings; its description is the block's. */
    const lockloom_port *inputs; /* With none, it is a source, and works once a tick. */
    const lockloom_port *outputs;
    uint32_t input_count;
    uint32_t output_count;
    const void *data; /* Handed to `resolve` and `create`. */
    /* Replies with all settings as JSON, or fails. Without it, the schema's defaults fill in. */
    int (*resolve)(const void *data, const lockloom_host *host);
    int (*create)(const void *data, const lockloom_host *host, void **block);
    /* Handles one batch for each input; most are often empty. */
    int (*work)(void *block, const lockloom_host *host, const lockloom_batch *inputs);
    /* Sends what is still held back, and closes files. */
    int (*finish)(void *block, const lockloom_host *host);
    void (*destroy)(void *block);
} lockloom_block_type;

/* A plugin. It, and all that it points to, must stay unchanged for ever. */
typedef struct lockloom_plugin {
    uint32_t abi_version; /* LOCKLOOM_ABI_VERSION. It comes first in every version. */
    uint32_t block_count;
    const lockloom_block_type *blocks;
} lockloom_plugin;

#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
const lockloom_plugin *lockloom_plugin_entry(void);

/* The messages. Times named t_s, start_s or end_s are seconds from the recording's first sample.
 * Doppler is received minus nominal carrier. Positions are Earth-fixed. A number that is not known
 * is NaN. Start every message from all zeros: a later release may put its padding to use. */

@MESSAGES@
#ifdef __cplusplus
}
#endif

#endif
