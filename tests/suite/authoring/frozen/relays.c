/* A relay for every message of the first release, built against that release's header.
 *
 * Neither file in this folder may change: if this plugin stops working, so do other people's. */

#include "lockloom.h"

static int work(void *block, const lockloom_host *host, const lockloom_batch *inputs) {
    (void)block;
    host->send(host, 0, inputs);
    return LOCKLOOM_OK;
}

#define PORT(type, layout) static const lockloom_port type##_port = {"relayed", layout, sizeof(type), 0};
LOCKLOOM_MESSAGES(PORT)

#define RELAY(type, layout) {#type, NULL, &type##_port, &type##_port, 1, 1, .work = work},
static const lockloom_block_type relays[] = {LOCKLOOM_MESSAGES(RELAY)};

const lockloom_plugin *lockloom_plugin_entry(void) {
    static const lockloom_plugin plugin = {LOCKLOOM_ABI_VERSION, sizeof relays / sizeof *relays, relays};
    return &plugin;
}
