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

/* The stretch of the input that this tick covers. The source sends one every tick. */
typedef struct lockloom_tick {
    /* Its start. */
    double start_s;
    /* Its end. */
    double end_s;
    /* Where the input will end; 0 if that is not known. */
    double last_s;
} lockloom_tick;
#define LOCKLOOM_TICK_LAYOUT \
    "Tick{start_s:f64,end_s:f64,last_s:f64}"

typedef uint8_t lockloom_sample_type;
#define LOCKLOOM_SAMPLE_TYPE_REAL_I8 0
#define LOCKLOOM_SAMPLE_TYPE_COMPLEX_I8 1
#define LOCKLOOM_SAMPLE_TYPE_REAL_F32 2
#define LOCKLOOM_SAMPLE_TYPE_COMPLEX_F32 3

typedef uint8_t lockloom_flag;
#define LOCKLOOM_FLAG_NO 0
#define LOCKLOOM_FLAG_YES 1

/* One tick's samples of one stream, at any amplitude and DC offset. They are in the payload. */
typedef struct lockloom_samples {
    /* The index of the first, counted from the start of the recording. */
    uint64_t first_sample;
    /* How many there are. */
    uint32_t count;
    /* Their byte offset in the payload. */
    uint32_t offset;
    /* Samples a second. */
    double rate_hz;
    /* The radio frequency that appears at `if_hz`. */
    double center_hz;
    /* The intermediate frequency, which may be above half the rate. */
    double if_hz;
    /* The front end's two-sided bandwidth about the centre; 0 if unknown. */
    double bandwidth_hz;
    /* Which stream, counted from 0. */
    uint32_t stream;
    /* How the samples are stored. */
    lockloom_sample_type sample_type;
    /* Whether the centre plus d appears at the IF minus d. */
    lockloom_flag inverted;
    /* Whether GPS is to be taken from this stream. */
    lockloom_flag gps;
    /* Whether GLONASS is to be taken from this stream. */
    lockloom_flag glonass;
    /* The systems to take from this stream: bit n for the one whose code is n. None set stands
     * for all that share a band with those of the two flags. */
    uint64_t systems;
} lockloom_samples;
#define LOCKLOOM_SAMPLES_LAYOUT \
    "Samples{first_sample:u64,count:u32,offset:u32,rate_hz:f64,center_hz:f64,if_hz:f64," \
    "bandwidth_hz:f64,stream:u32,sample_type:u8,inverted:u8,gps:u8,glonass:u8,systems:u64}"

typedef uint8_t lockloom_system;
#define LOCKLOOM_SYSTEM_GPS 1
#define LOCKLOOM_SYSTEM_GLONASS 2
#define LOCKLOOM_SYSTEM_QZSS 3
#define LOCKLOOM_SYSTEM_GALILEO 4
#define LOCKLOOM_SYSTEM_BEIDOU 5

/* One tick's samples of one band, narrowed and levelled. They are in the payload, as a signed
 * byte of I and one of Q, with an RMS of 20 in each. */
typedef struct lockloom_baseband {
    /* The index of the first. Sample n stands for the time n / `rate_hz`, with no delay. */
    uint64_t first_sample;
    /* How many there are. */
    uint32_t count;
    /* Their byte offset in the payload. */
    uint32_t offset;
    /* Samples a second. */
    double rate_hz;
    /* The radio frequency that appears at 0 Hz. Others appear at their distance from it, modulo
     * the rate. */
    double zero_hz;
    /* The two-sided bandwidth about each carrier that is worth correlating. */
    double bandwidth_hz;
    /* The first system in the band. They hold the signals of the others in it too. */
    lockloom_system system;
    uint8_t _pad[5];
    /* The frequency channels to take from them: bit 0 for the system's lowest, and so on. None
     * set stands for all. */
    uint16_t channels;
} lockloom_baseband;
#define LOCKLOOM_BASEBAND_LAYOUT \
    "Baseband{first_sample:u64,count:u32,offset:u32,rate_hz:f64,zero_hz:f64,bandwidth_hz:f64," \
    "system:u8,_pad:[5]u8,channels:u16}"

/* The power spectrum of the start of one stream. Sent once for each. */
typedef struct lockloom_spectrum {
    /* The radio frequency of the first bin. */
    double first_hz;
    /* The step from bin to bin, which is positive. */
    double step_hz;
    /* Which stream, counted from 0. */
    uint32_t stream;
    uint8_t _pad[4];
    /* The power in each bin, relative to the median. */
    float power_db[256];
} lockloom_spectrum;
#define LOCKLOOM_SPECTRUM_LAYOUT \
    "Spectrum{first_hz:f64,step_hz:f64,stream:u32,_pad:[4]u8,power_db:[256]f32}"

/* A satellite, as heard on one of its signals. All zeros stands for none. */
typedef struct lockloom_sat {
    /* Its system. */
    lockloom_system system;
    /* The number in its name: the GPS PRN or the GLONASS slot, say. 0 while that is unknown. */
    uint8_t number;
    /* The frequency channel; 0 where all satellites share a carrier. */
    int8_t k;
    /* Which of its system's signals, counted from 0. */
    uint8_t signal;
} lockloom_sat;

/* The search grid about the strongest satellite of the first search that finds any. */
typedef struct lockloom_surface {
    /* The PRN or frequency channel. */
    lockloom_sat sat;
    /* The width of a column. The columns span the code, from a delay of 0. */
    float step_chips;
    /* The Doppler of the first row. */
    double first_doppler_hz;
    /* The step from row to row. */
    double step_hz;
    /* The highest power in each cell over the mean power of noise, a row for each Doppler. */
    float power[33][128];
} lockloom_surface;
#define LOCKLOOM_SURFACE_LAYOUT \
    "Surface{sat:Sat{system:u8,number:u8,k:i8,signal:u8},step_chips:f32,first_doppler_hz:f64," \
    "step_hz:f64,power:[33][128]f32}"

/* A signal that the input holds and that can be searched for. Sent once, in the first tick. */
typedef struct lockloom_coverage {
    /* The PRN or frequency channel. */
    lockloom_sat sat;
    /* The two-sided bandwidth about its carrier that reaches the correlators. */
    float bandwidth_hz;
} lockloom_coverage;
#define LOCKLOOM_COVERAGE_LAYOUT \
    "Coverage{sat:Sat{system:u8,number:u8,k:i8,signal:u8},bandwidth_hz:f32}"

/* Asks for one search. It is answered by exactly one `SearchResult`. */
typedef struct lockloom_search_request {
    /* The PRN or frequency channel. */
    lockloom_sat sat;
    /* How much signal to use, as a multiple of the search's setting; 0 means 1. */
    float effort;
    /* The middle of the Doppler range. */
    double doppler_hz;
    /* How far to search on either side. */
    double doppler_span_hz;
} lockloom_search_request;
#define LOCKLOOM_SEARCH_REQUEST_LAYOUT \
    "SearchRequest{sat:Sat{system:u8,number:u8,k:i8,signal:u8},effort:f32,doppler_hz:f64," \
    "doppler_span_hz:f64}"

/* What a search found. */
typedef struct lockloom_search_result {
    /* The PRN or frequency channel. */
    lockloom_sat sat;
    /* Whether the peak passed the threshold and the checks for false signals. */
    lockloom_flag found;
    uint8_t _pad[3];
    /* The first start of the code in the samples searched. */
    double start_s;
    /* The Doppler, refined to some tens of hertz. */
    double doppler_hz;
    /* The strength. */
    double cn0_dbhz;
    /* The peak's power over the threshold. */
    double peak_ratio;
} lockloom_search_result;
#define LOCKLOOM_SEARCH_RESULT_LAYOUT \
    "SearchResult{sat:Sat{system:u8,number:u8,k:i8,signal:u8},found:u8,_pad:[3]u8,start_s:f64," \
    "doppler_hz:f64,cn0_dbhz:f64,peak_ratio:f64}"

/* Asks for one search through up to 2.5 s of a signal whose symbols last many codes. It is
 * answered by exactly one `DeepResult`. */
typedef struct lockloom_deep_request {
    /* The PRN or frequency channel. */
    lockloom_sat sat;
    /* How much signal to use. */
    float length_s;
    /* The middle of the Doppler range. */
    double doppler_hz;
    /* How far to search on either side. */
    double doppler_span_hz;
    /* How fast the oscillator is taken to move the Doppler. */
    double drift_hzps;
    /* When a repetition of the code is expected to begin, within seconds of now. */
    double start_s;
    /* How far to search on either side of that; 0 for every delay. */
    double start_span_s;
} lockloom_deep_request;
#define LOCKLOOM_DEEP_REQUEST_LAYOUT \
    "DeepRequest{sat:Sat{system:u8,number:u8,k:i8,signal:u8},length_s:f32,doppler_hz:f64," \
    "doppler_span_hz:f64,drift_hzps:f64,start_s:f64,start_span_s:f64}"

/* What a deep search found, as it is at the end of the samples searched. */
typedef struct lockloom_deep_result {
    /* The PRN or frequency channel. */
    lockloom_sat sat;
    /* Whether the peak passed the threshold and the checks for false signals. */
    lockloom_flag found;
    uint8_t _pad[3];
    /* A start of the code, at which a symbol most likely begins too. */
    double start_s;
    /* The Doppler, to a few hertz. */
    double doppler_hz;
    /* Its rate. */
    double drift_hzps;
    /* The strength. */
    double cn0_dbhz;
    /* The peak's power over the threshold. */
    double peak_ratio;
} lockloom_deep_result;
#define LOCKLOOM_DEEP_RESULT_LAYOUT \
    "DeepResult{sat:Sat{system:u8,number:u8,k:i8,signal:u8},found:u8,_pad:[3]u8,start_s:f64," \
    "doppler_hz:f64,drift_hzps:f64,cn0_dbhz:f64,peak_ratio:f64}"

/* One channel, from its join to its leave. An id is never reused; 0 stands for none. */
typedef struct lockloom_channel_id {
    /* Counts from 1. */
    uint32_t id;
} lockloom_channel_id;

/* Opens a channel. It then waits for its first `Command`. */
typedef struct lockloom_join {
    /* The new channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* A start of the code, where period 0 begins. At most 100 ms in the past. */
    double start_s;
    /* The Doppler. */
    double doppler_hz;
    /* The strength that the search saw; NaN for a channel started from the solution. */
    double cn0_dbhz;
    /* The two-sided bandwidth that reaches the correlators. */
    double bandwidth_hz;
    /* When period 0 was sent, as in `TimeMark`(super::TimeMark); 0 if unknown. */
    int64_t sent_ms;
} lockloom_join;
#define LOCKLOOM_JOIN_LAYOUT \
    "Join{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},start_s:f64," \
    "doppler_hz:f64,cn0_dbhz:f64,bandwidth_hz:f64,sent_ms:i64}"

/* Closes a channel. */
typedef struct lockloom_leave {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracked. */
    lockloom_sat sat;
    /* When. */
    double t_s;
} lockloom_leave;
#define LOCKLOOM_LEAVE_LAYOUT \
    "Leave{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64}"

/* Sets a channel's NCOs for its next integration, which is answered by one `Dump`. */
typedef struct lockloom_command {
    /* The channel. */
    lockloom_channel_id channel;
    /* How many periods to integrate, from 1 to 20. */
    uint32_t periods;
    /* The replica's chip rate. */
    double code_rate_hz;
    /* The replica's Doppler. */
    double doppler_hz;
    /* Advances the code: the integration starts this much earlier. */
    double code_step_chips;
    /* Is added to the carrier phase. */
    double carrier_step_cycles;
    /* The distance from the early to the late tap, at most 1 chip. */
    float spacing_chips;
    /* How far the noise tap is delayed from the prompt; 0 for no noise tap. */
    uint32_t noise_offset_chips;
} lockloom_command;
#define LOCKLOOM_COMMAND_LAYOUT \
    "Command{channel:ChannelId{id:u32},periods:u32,code_rate_hz:f64,doppler_hz:f64," \
    "code_step_chips:f64,carrier_step_cycles:f64,spacing_chips:f32,noise_offset_chips:u32}"

/* An in-phase and a quadrature value. */
typedef struct lockloom_complex {
    /* In phase. */
    float i;
    /* Quadrature. */
    float q;
} lockloom_complex;

/* The sums of one integration, one for each period, with the replica that made them. A sum is
 * signal times conjugate replica, so its angle is the signal's phase less the replica's. Sums
 * are scaled so that white noise gives a mean |sum|² near 1. */
typedef struct lockloom_dump {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* The first period, counted from the join. */
    int64_t first_period;
    /* How many periods, and so how many entries of each array, there are. */
    uint32_t periods;
    /* The distance from the early to the late tap. */
    float spacing_chips;
    /* When the replica's first period began. */
    double start_s;
    /* When its last one ended. */
    double end_s;
    /* The replica's chip rate. */
    double code_rate_hz;
    /* The replica's Doppler. */
    double doppler_hz;
    /* The replica's carrier phase at `start_s`: its Doppler integrated, and the steps. */
    double carrier_cycles;
    /* With the replica advanced by half the spacing. */
    lockloom_complex early[20];
    /* With the replica itself. */
    lockloom_complex prompt[20];
    /* With the replica delayed by half the spacing. */
    lockloom_complex late[20];
    /* With the replica far from the signal; zeros if there is no noise tap. */
    lockloom_complex noise[20];
    /* Where in the batch's payload the sums of further taps begin, in bytes. */
    uint32_t offset;
    /* How many `TapSums` lie there: one for each `TapRequest`(super::TapRequest). */
    uint32_t tap_count;
    /* With the code of the data component, where the other taps are a pilot's; else zeros. */
    lockloom_complex data[20];
    /* With the replica advanced by `side_chips`. */
    lockloom_complex very_early[20];
    /* With the replica delayed by as much. */
    lockloom_complex very_late[20];
    /* Where the signal's side peaks lie. It is 0 if it has none, and in most dumps of a channel
     * that has settled; those two taps are then zeros. */
    double side_chips;
} lockloom_dump;
#define LOCKLOOM_DUMP_LAYOUT \
    "Dump{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "first_period:i64,periods:u32,spacing_chips:f32,start_s:f64,end_s:f64,code_rate_hz:f64," \
    "doppler_hz:f64,carrier_cycles:f64,early:[20]Complex{i:f32,q:f32}," \
    "prompt:[20]Complex{i:f32,q:f32},late:[20]Complex{i:f32,q:f32},noise:[20]Complex{i:f32," \
    "q:f32},offset:u32,tap_count:u32,data:[20]Complex{i:f32,q:f32}," \
    "very_early:[20]Complex{i:f32,q:f32},very_late:[20]Complex{i:f32,q:f32},side_chips:f64}"

typedef uint8_t lockloom_stage;
#define LOCKLOOM_STAGE_PULL_IN 0
#define LOCKLOOM_STAGE_BIT_SYNC 1
#define LOCKLOOM_STAGE_DECODED 2
#define LOCKLOOM_STAGE_VECTOR 3
#define LOCKLOOM_STAGE_COAST 4

typedef uint8_t lockloom_presence;
#define LOCKLOOM_PRESENCE_NONE 0
#define LOCKLOOM_PRESENCE_FAINT 1
#define LOCKLOOM_PRESENCE_CLEAR 2

/* What the discriminators make of a `Dump`. Errors are signal minus replica. */
typedef struct lockloom_tracking {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* The first period, counted from the join. */
    int64_t first_period;
    /* When the replica's first period began. */
    double start_s;
    /* When its last one ended. */
    double end_s;
    /* The replica's Doppler. */
    double doppler_hz;
    /* How far the signal's code is ahead of the replica's. */
    double code_error_chips;
    /* The frequency error. */
    double frequency_error_hz;
    /* The phase error, modulo half a cycle. */
    double phase_error_cycles;
    /* The strength; NaN while no signal can be told from the noise. */
    double cn0_dbhz;
    /* The prompt sum, scaled so that noise gives a mean |sum|² of 1. */
    lockloom_complex prompt;
    /* How many periods were integrated. */
    uint32_t periods;
    /* Where the channel is in its life. */
    lockloom_stage stage;
    /* Whether a PLL holds the carrier. */
    lockloom_flag phase_locked;
    /* Whether there is a signal. */
    lockloom_presence presence;
    /* Whether the channel's symbols have the opposite sign to the prompt's real part. */
    lockloom_flag flipped;
    /* The variance of the code error. */
    double code_variance_chips2;
    /* The variance of the frequency error. Both are NaN if the integration was too short. */
    double frequency_variance_hz2;
    /* How long before the middle of the integration the measured frequency applies. */
    double frequency_lag_s;
    /* The replica's chip rate. */
    double code_rate_hz;
    /* The replica's carrier phase in the middle of the integration. */
    double carrier_cycles;
    /* Whether the phase of a strong, locked carrier has just jumped. */
    lockloom_flag phase_jumped;
    uint8_t _pad[7];
    /* How far every carrier of this band lies above the Doppler that its code implies, as when a
     * tuner is beside its setting; 0 unless the signals show such an offset. */
    double carrier_offset_hz;
    /* The variance of that. */
    double carrier_offset_variance_hz2;
    /* The variance of the phase error; 0 if unknown. */
    double phase_variance_cycles2;
    /* The built-in discriminator's code error, where another has given `code_error_chips`. */
    double built_in_code_chips;
    /* The variance of that; 0 where no other has. */
    double built_in_variance_chips2;
    /* How far the main peak is ahead, if the replica has been found on a side peak; else 0. The
     * code error includes it. */
    double side_peak_chips;
    /* Whether more of the signal lies beside the replica's frequency than on it. */
    lockloom_flag astray;
    uint8_t _pad2[7];
} lockloom_tracking;
#define LOCKLOOM_TRACKING_LAYOUT \
    "Tracking{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "first_period:i64,start_s:f64,end_s:f64,doppler_hz:f64,code_error_chips:f64," \
    "frequency_error_hz:f64,phase_error_cycles:f64,cn0_dbhz:f64,prompt:Complex{i:f32,q:f32}," \
    "periods:u32,stage:u8,phase_locked:u8,presence:u8,flipped:u8,code_variance_chips2:f64," \
    "frequency_variance_hz2:f64,frequency_lag_s:f64,code_rate_hz:f64,carrier_cycles:f64," \
    "phase_jumped:u8,_pad:[7]u8,carrier_offset_hz:f64,carrier_offset_variance_hz2:f64," \
    "phase_variance_cycles2:f64,built_in_code_chips:f64,built_in_variance_chips2:f64," \
    "side_peak_chips:f64,astray:u8,_pad2:[7]u8}"

/* Where a channel's symbols begin, and its secondary code if it has one. Sent when that is
 * found, and again if it moves. */
typedef struct lockloom_symbol_edge {
    /* The channel. */
    lockloom_channel_id channel;
    /* A period, counted from the join, at which they do. */
    uint32_t period;
} lockloom_symbol_edge;
#define LOCKLOOM_SYMBOL_EDGE_LAYOUT \
    "SymbolEdge{channel:ChannelId{id:u32},period:u32}"

/* How a channel's periods line up with its satellite's clock. Sent when that changes. */
typedef struct lockloom_alignment {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks, with the slot if that is known. */
    lockloom_sat sat;
    /* When period 0 was sent, as in `TimeMark`(super::TimeMark); 0 if unknown. */
    int64_t sent_ms;
    /* What the receiver's clock reads at `t_s` = 0, in the same scale. */
    int64_t clock_ms;
    /* A period at which a symbol and any secondary code begin, and a bit too if `sent_ms` is
     * known. */
    uint32_t edge_period;
    /* Whether `edge_period` is known. */
    lockloom_flag has_edge;
    /* Whether samples may be missing, so that `sent_ms` may be whole bits too early. */
    lockloom_flag in_doubt;
    uint8_t _pad[2];
} lockloom_alignment;
#define LOCKLOOM_ALIGNMENT_LAYOUT \
    "Alignment{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "sent_ms:i64,clock_ms:i64,edge_period:u32,has_edge:u8,in_doubt:u8,_pad:[2]u8}"

/* One received symbol: a data bit, or a part of one with the overlay still on it, such as half
 * of a GLONASS bit. A channel's symbols come in order. After a jump in `first_period` the
 * decoder starts anew. */
typedef struct lockloom_symbol {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* The symbol's first period, counted from the join. */
    int64_t first_period;
    /* When it ended. */
    double t_s;
    /* Its value, in standard deviations of the noise; 0 if the carrier's phase is unknown. Which
     * sign means which bit is unknown, and changes when the carrier slips. */
    double value;
} lockloom_symbol;
#define LOCKLOOM_SYMBOL_LAYOUT \
    "Symbol{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "first_period:i64,t_s:f64,value:f64}"

/* Ties a channel's count of periods to the satellite's clock. It is sent for every subframe or
 * string that is beyond doubt, once the date is known, and again if the date is corrected. */
typedef struct lockloom_time_mark {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks, with the slot if that is known. */
    lockloom_sat sat;
    /* When the mark was decoded. */
    double t_s;
    /* A period, counted from the join. */
    int64_t period;
    /* What the satellite's clock read when it began to send that period: milliseconds since
     * 1980-01-06 in the GPS scale, for GLONASS too. */
    int64_t sent_ms;
    /* Whether the symbols of that subframe or string were positive for a logical 1. */
    lockloom_flag inverted;
    uint8_t _pad[7];
} lockloom_time_mark;
#define LOCKLOOM_TIME_MARK_LAYOUT \
    "TimeMark{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "period:i64,sent_ms:i64,inverted:u8,_pad:[7]u8}"

/* The symbols that a satellite is expected to send, as logical values, for wipe-off. Once the
 * time is known they follow each other without a gap, at least 0.5 s ahead, for every satellite
 * that sends `Symbol`s. A later message about the same stretch replaces an earlier. */
typedef struct lockloom_known_symbols {
    /* The satellite. */
    lockloom_sat sat;
    /* How many symbols are described, at most 64. */
    uint32_t count;
    /* When the first is sent, as in `TimeMark`. */
    int64_t sent_ms;
    /* The symbols, the first in the lowest bit. */
    uint64_t values;
    /* Which of them are known. */
    uint64_t known;
} lockloom_known_symbols;
#define LOCKLOOM_KNOWN_SYMBOLS_LAYOUT \
    "KnownSymbols{sat:Sat{system:u8,number:u8,k:i8,signal:u8},count:u32,sent_ms:i64," \
    "values:u64,known:u64}"

/* How far the decoding of a channel has come. Sent whenever that changes. */
typedef struct lockloom_decoding {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks, with the slot if that is known. */
    lockloom_sat sat;
    /* When. */
    double t_s;
    /* When the ephemeris will be whole if reception goes on; NaN without frame sync. */
    double ephemeris_due_s;
    /* Bit n is set if subframe or string n has been read. */
    uint32_t parts;
    /* Whether the time of transmission is known. */
    lockloom_flag has_time;
    /* Whether an ephemeris is at hand, decoded or supplied. */
    lockloom_flag has_ephemeris;
    /* Whether the satellite says that it must not be used. */
    lockloom_flag unhealthy;
    uint8_t _pad;
} lockloom_decoding;
#define LOCKLOOM_DECODING_LAYOUT \
    "Decoding{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "ephemeris_due_s:f64,parts:u32,has_time:u8,has_ephemeris:u8,unhealthy:u8,_pad:u8}"

/* An instant in GPS time, good to 0.1 ns. */
typedef struct lockloom_gps_time {
    /* Whole weeks since 1980-01-06, not modulo 1024. */
    int64_t week;
    /* Seconds into the week. */
    double tow_s;
} lockloom_gps_time;

/* What the user knows of the time and place. */
typedef struct lockloom_hint {
    /* The time of the recording's first sample, to about 10 s. */
    lockloom_gps_time time;
    /* The place, to about 50 km. */
    double position_m[3];
    /* Whether `time` is given. */
    lockloom_flag has_time;
    /* Whether `time` is only a date, good for telling the 1024-week era and no more. */
    lockloom_flag date_only;
    /* Whether `position_m` is given. */
    lockloom_flag has_position;
    uint8_t _pad[5];
    /* Whether `time` is good to 0.2 ms and the place to a few kilometres, as an earlier pass
     * leaves them. */
    lockloom_flag is_exact;
    uint8_t _pad2[7];
} lockloom_hint;
#define LOCKLOOM_HINT_LAYOUT \
    "Hint{time:GpsTime{week:i64,tow_s:f64},position_m:[3]f64,has_time:u8,date_only:u8," \
    "has_position:u8,_pad:[5]u8,is_exact:u8,_pad2:[7]u8}"

/* The coefficients of GPS's ionosphere model, in seconds and semicircles as broadcast. */
typedef struct lockloom_klobuchar {
    /* The polynomial for the amplitude. */
    double alpha[4];
    /* The polynomial for the period. */
    double beta[4];
} lockloom_klobuchar;
#define LOCKLOOM_KLOBUCHAR_LAYOUT \
    "Klobuchar{alpha:[4]f64,beta:[4]f64}"

/* One of several ionosphere models in navigation files. Each holds until the next. */
typedef struct lockloom_dated_klobuchar {
    /* When it was first broadcast. */
    lockloom_gps_time sent;
    /* The model. */
    lockloom_klobuchar model;
} lockloom_dated_klobuchar;
#define LOCKLOOM_DATED_KLOBUCHAR_LAYOUT \
    "DatedKlobuchar{sent:GpsTime{week:i64,tow_s:f64},model:Klobuchar{alpha:[4]f64," \
    "beta:[4]f64}}"

/* What a channel or a RINEX file measured, with no orbit attached. The measured pseudorange is
 * `range_m + range_error_m`, and likewise the rate. */
typedef struct lockloom_observable {
    /* The channel. */
    lockloom_channel_id channel;
    /* The satellite. */
    lockloom_sat sat;
    /* The instant to which the range and the phase refer. */
    double t_s;
    /* The receiver's clock at `t_s`. */
    lockloom_gps_time clock;
    /* How long the signal was integrated; 0 if unknown. */
    double interval_s;
    /* The replica's pseudorange. */
    double range_m;
    /* The code discriminator; 0 if there is none. */
    double range_error_m;
    /* The variance of the pseudorange's thermal noise; NaN if only C/N0 is known. */
    double range_variance_m2;
    /* The replica's pseudorange rate; NaN if there is none. */
    double rate_mps;
    /* The frequency discriminator; 0 if there is none. */
    double rate_error_mps;
    /* The variance of the rate's thermal noise; NaN if only C/N0 is known. */
    double rate_variance_m2ps2;
    /* How long before `t_s` the rate applies. */
    double rate_lag_s;
    /* The carrier phase, growing with the range as in RINEX; NaN unless a PLL holds it. */
    double phase_cycles;
    /* The strength. */
    double cn0_dbhz;
    /* Changes whenever the phase may have slipped. */
    uint32_t arc;
    /* Whether the phase may be half a cycle off. */
    lockloom_flag half_cycle;
    /* Whether the channel sees no signal, so that the replica is all there is. */
    lockloom_flag no_signal;
    /* Whether the signal is too weak to be seen on this channel alone. The discriminators are
     * then mostly noise: good for a filter that holds the replica, but not for a fresh fix. */
    lockloom_flag faint;
    uint8_t _pad;
    /* The offset between carrier and code that has been taken out of the rate. */
    double carrier_offset_hz;
    /* What smoothing by the carrier adds to the measured pseudorange. */
    double smoothing_m;
    /* How many measurements like this one the smoothed pseudorange is worth; 0 if there is none. */
    double smoothed_count;
    /* The variance with which the pseudorange has lately wandered about its carrier, as
     * reflections make it; 0 if that is not measured. */
    double wander_variance_m2;
} lockloom_observable;
#define LOCKLOOM_OBSERVABLE_LAYOUT \
    "Observable{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "clock:GpsTime{week:i64,tow_s:f64},interval_s:f64,range_m:f64,range_error_m:f64," \
    "range_variance_m2:f64,rate_mps:f64,rate_error_mps:f64,rate_variance_m2ps2:f64," \
    "rate_lag_s:f64,phase_cycles:f64,cn0_dbhz:f64,arc:u32,half_cycle:u8,no_signal:u8,faint:u8," \
    "_pad:u8,carrier_offset_hz:f64,smoothing_m:f64,smoothed_count:f64,wander_variance_m2:f64}"

typedef uint8_t lockloom_usability;
#define LOCKLOOM_USABILITY_USABLE 0
#define LOCKLOOM_USABILITY_NO_SIGNAL 1
#define LOCKLOOM_USABILITY_BELOW_MASK 2
#define LOCKLOOM_USABILITY_UNHEALTHY 3
#define LOCKLOOM_USABILITY_UNKNOWN_SYSTEM 4
#define LOCKLOOM_USABILITY_BORROWED 5

/* An `Observable` with its satellite's state and the corrections: all an estimator needs. */
typedef struct lockloom_measurement {
    /* The channel. */
    lockloom_channel_id channel;
    /* The satellite. */
    lockloom_sat sat;
    /* The instant to which the range refers, which may differ a little from its epoch's. */
    double t_s;
    /* The receiver's clock at `t_s`. */
    lockloom_gps_time clock;
    /* How long the signal was integrated; 0 if unknown. */
    double interval_s;
    /* The replica's pseudorange. */
    double range_m;
    /* The code discriminator. */
    double range_error_m;
    /* The variance of the part of the range's error that is new in each measurement. */
    double range_variance_m2;
    /* The variance of the part that lasts for minutes: orbit, clock and atmosphere. */
    double bias_variance_m2;
    /* The variance of the atmosphere's error at the zenith, which all satellites share. */
    double zenith_variance_m2;
    /* The replica's pseudorange rate; NaN if there is none. */
    double rate_mps;
    /* The frequency discriminator. */
    double rate_error_mps;
    /* The variance of the rate's error. */
    double rate_variance_m2ps2;
    /* How long before `t_s` the rate applies. */
    double rate_lag_s;
    /* The strength. */
    double cn0_dbhz;
    /* The satellite's position when it sent the signal, in the Earth-fixed frame of then. */
    double position_m[3];
    /* Its velocity. */
    double velocity_mps[3];
    /* Its acceleration. */
    double acceleration_mps2[3];
    /* Its clock's bias, with relativity and group delay. It shortens the pseudorange. */
    double clock_m;
    /* Its clock's drift. */
    double clock_rate_mps;
    /* The ionosphere's modelled delay. */
    double ionosphere_m;
    /* The troposphere's delay; 0 without a model. */
    double troposphere_m;
    /* How fast both together delay the carrier, which the ionosphere advances. */
    double atmosphere_rate_mps;
    /* The elevation; NaN while the receiver's position is unknown. */
    double elevation_deg;
    /* The azimuth. */
    double azimuth_deg;
    /* Changes when the corrections of all satellites jump, as when ionosphere data arrive. */
    uint32_t corrections;
    /* Whether it may be used. */
    lockloom_usability usability;
    /* As in `Observable`. */
    lockloom_flag faint;
    uint8_t _pad[2];
    /* As in `Observable`. Smoothed ranges share their errors, so a filter takes only one. */
    double smoothing_m;
    /* As in `Observable`. */
    double smoothed_count;
    /* As in `Observable`. */
    double wander_variance_m2;
} lockloom_measurement;
#define LOCKLOOM_MEASUREMENT_LAYOUT \
    "Measurement{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "t_s:f64,clock:GpsTime{week:i64,tow_s:f64},interval_s:f64,range_m:f64,range_error_m:f64," \
    "range_variance_m2:f64,bias_variance_m2:f64,zenith_variance_m2:f64,rate_mps:f64," \
    "rate_error_mps:f64,rate_variance_m2ps2:f64,rate_lag_s:f64,cn0_dbhz:f64,position_m:[3]f64," \
    "velocity_mps:[3]f64,acceleration_mps2:[3]f64,clock_m:f64,clock_rate_mps:f64," \
    "ionosphere_m:f64,troposphere_m:f64,atmosphere_rate_mps:f64,elevation_deg:f64," \
    "azimuth_deg:f64,corrections:u32,usability:u8,faint:u8,_pad:[2]u8,smoothing_m:f64," \
    "smoothed_count:f64,wander_variance_m2:f64}"

/* One update of the estimator. Its measurements are the next `count` on their port. */
typedef struct lockloom_epoch {
    /* The instant that the solution is wanted for. It never goes back. */
    double t_s;
    /* The receiver's clock at `t_s`. */
    lockloom_gps_time clock;
    /* How many measurements belong to it, which may be none. */
    uint32_t count;
    /* Whether it holds one channel's measurement, as in asynchronous updates, and not the whole
     * sky's. */
    lockloom_flag partial;
    uint8_t _pad[3];
} lockloom_epoch;
#define LOCKLOOM_EPOCH_LAYOUT \
    "Epoch{t_s:f64,clock:GpsTime{week:i64,tow_s:f64},count:u32,partial:u8,_pad:[3]u8}"

typedef uint8_t lockloom_status;
#define LOCKLOOM_STATUS_NONE 0
#define LOCKLOOM_STATUS_FIX 1
#define LOCKLOOM_STATUS_COAST 2

typedef uint8_t lockloom_obstacle;
#define LOCKLOOM_OBSTACLE_NONE 0
#define LOCKLOOM_OBSTACLE_TOO_FEW 1
#define LOCKLOOM_OBSTACLE_GEOMETRY 2
#define LOCKLOOM_OBSTACLE_RESIDUALS 3
#define LOCKLOOM_OBSTACLE_CONTRADICTED 4
#define LOCKLOOM_OBSTACLE_UNCHECKED 5
#define LOCKLOOM_OBSTACLE_TOO_WEAK 6
#define LOCKLOOM_OBSTACLE_TIME 7

/* The receiver's state at one `Epoch`. In Rust, `offset_m`, `used_of` and their setters reach
 * the offset of any signal and the count of any system. A satellite counts once, however many of
 * its signals are used. */
typedef struct lockloom_solution {
    /* The instant. */
    double t_s;
    /* The receiver's clock at `t_s`. */
    lockloom_gps_time clock;
    /* Position. */
    double position_m[3];
    /* Velocity. */
    double velocity_mps[3];
    /* Acceleration; zeros if it is not estimated. */
    double acceleration_mps2[3];
    /* How far the receiver's clock is ahead of GPS time. */
    double clock_bias_m;
    /* The rate of that. */
    double clock_drift_mps;
    /* What GLONASS pseudoranges hold beyond the clock bias; 0 if it is not estimated. */
    double glonass_offset_m;
    /* The covariance of the position's error. */
    double position_covariance_m2[3][3];
    /* The covariance of the velocity's error. */
    double velocity_covariance_m2ps2[3][3];
    /* The variance of the clock bias. */
    double bias_variance_m2;
    /* The variance of the clock drift. */
    double drift_variance_m2ps2;
    /* The variance of the GLONASS offset; 0 if it is not estimated. */
    double offset_variance_m2;
    /* The position dilution of precision of the satellites used; 0 if there are too few. */
    double pdop;
    /* How many GPS satellites were used. */
    uint16_t used_gps;
    /* How many GLONASS satellites were used. */
    uint16_t used_glonass;
    /* What it rests on. */
    lockloom_status status;
    /* Why it is not a fix. */
    lockloom_obstacle obstacle;
    uint8_t _pad[2];
    /* The horizontal protection level: a bound on the error that allows for faulty satellites. 0
     * unless an `integrity` block has called the solution a fix. */
    double hpl_m;
    /* The vertical protection level. */
    double vpl_m;
    /* As `glonass_offset_m`, for the clock groups after GLONASS: Galileo, B1C and B1I. */
    double further_offsets_m[6];
    /* Their variances; 0 for one that is not estimated. */
    double further_offset_variances_m2[6];
    /* How many satellites were used of each system numbered from 3 on. */
    uint16_t used_further[6];
    /* A bit for each clock group whose ranges it can predict, from GPS's in the lowest on. 0
     * stands for GPS and GLONASS. */
    uint32_t known_groups;
    /* The roll, pitch and yaw of an IMU's axes against north, east and down. */
    double attitude_deg[3];
    /* Their standard deviations. All are 0 while no IMU carries the solution, and the yaw's
     * while only the tilt is known. */
    double attitude_sigmas_deg[3];
    /* What its gyros read too much, as forward, right and down. */
    double gyro_bias_dps[3];
    /* The same for its accelerometers, at rest. */
    double accel_bias_mps2[3];
    /* Its pitch and its yaw in a car; zeros on any other platform. */
    double mounting_deg[2];
    /* How late the time tags of its samples are. */
    double imu_delay_s;
    /* The variance that the clock's drift gains in a second, as the estimator takes it while an
     * IMU carries it. */
    double drift_noise_m2ps3;
} lockloom_solution;
#define LOCKLOOM_SOLUTION_LAYOUT \
    "Solution{t_s:f64,clock:GpsTime{week:i64,tow_s:f64},position_m:[3]f64,velocity_mps:[3]f64," \
    "acceleration_mps2:[3]f64,clock_bias_m:f64,clock_drift_mps:f64,glonass_offset_m:f64," \
    "position_covariance_m2:[3][3]f64,velocity_covariance_m2ps2:[3][3]f64," \
    "bias_variance_m2:f64,drift_variance_m2ps2:f64,offset_variance_m2:f64,pdop:f64," \
    "used_gps:u16,used_glonass:u16,status:u8,obstacle:u8,_pad:[2]u8,hpl_m:f64,vpl_m:f64," \
    "further_offsets_m:[6]f64,further_offset_variances_m2:[6]f64,used_further:[6]u16," \
    "known_groups:u32,attitude_deg:[3]f64,attitude_sigmas_deg:[3]f64,gyro_bias_dps:[3]f64," \
    "accel_bias_mps2:[3]f64,mounting_deg:[2]f64,imu_delay_s:f64,drift_noise_m2ps3:f64}"

/* What an estimator made of one `Measurement`. */
typedef struct lockloom_residual {
    /* The channel. */
    lockloom_channel_id channel;
    /* The satellite. */
    lockloom_sat sat;
    /* The measurement's instant. */
    double t_s;
    /* The measured pseudorange less the estimator's, after the update. */
    double range_m;
    /* The same for the rate. */
    double rate_mps;
    /* Whether it went into the solution. */
    lockloom_flag used;
    /* Whether the estimator has states of its own for this channel, so that the measurement less
     * this residual should steer it, and not the solution. */
    lockloom_flag own_states;
    uint8_t _pad[6];
} lockloom_residual;
#define LOCKLOOM_RESIDUAL_LAYOUT \
    "Residual{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "range_m:f64,rate_mps:f64,used:u8,own_states:u8,_pad:[6]u8}"

/* Where the solution expects a satellite's signal. */
typedef struct lockloom_prediction {
    /* The channel; none for a satellite that is only known to be above the horizon. */
    lockloom_channel_id channel;
    /* The satellite. */
    lockloom_sat sat;
    /* The instant. */
    double t_s;
    /* The receiver's clock at `t_s`. */
    lockloom_gps_time clock;
    /* The pseudorange; NaN if the estimator has no solution. */
    double range_m;
    /* Its rate. */
    double rate_mps;
    /* The rate of that. */
    double acceleration_mps2;
    /* The pseudorange's standard deviation. */
    double range_sigma_m;
    /* The rate's standard deviation. */
    double rate_sigma_mps;
} lockloom_prediction;
#define LOCKLOOM_PREDICTION_LAYOUT \
    "Prediction{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "clock:GpsTime{week:i64,tow_s:f64},range_m:f64,rate_mps:f64,acceleration_mps2:f64," \
    "range_sigma_m:f64,rate_sigma_mps:f64}"

typedef uint32_t lockloom_event_kind;
#define LOCKLOOM_EVENT_KIND_WARNING 0
#define LOCKLOOM_EVENT_KIND_ACQUIRED 1
#define LOCKLOOM_EVENT_KIND_LOST 2
#define LOCKLOOM_EVENT_KIND_EPHEMERIS 3
#define LOCKLOOM_EVENT_KIND_EXCLUDED 4
#define LOCKLOOM_EVENT_KIND_GAP 5
#define LOCKLOOM_EVENT_KIND_NO_FIX 6
#define LOCKLOOM_EVENT_KIND_FIX 7
#define LOCKLOOM_EVENT_KIND_INTERFERENCE 8
#define LOCKLOOM_EVENT_KIND_NOTE 9
#define LOCKLOOM_EVENT_KIND_RESTART 10

/* A row of `events.csv`. */
typedef struct lockloom_event {
    /* When it happened. */
    double t_s;
    /* The satellite concerned, if any. */
    lockloom_sat sat;
    /* What happened. */
    lockloom_event_kind kind;
    /* The particulars, as a sentence. */
    char detail[368];
} lockloom_event;
#define LOCKLOOM_EVENT_LAYOUT \
    "Event{t_s:f64,sat:Sat{system:u8,number:u8,k:i8,signal:u8},kind:u32,detail:text368}"

/* Keplerian elements and a clock, as GPS sends them (IS-GPS-200 tables 20-I and 20-III). Other
 * systems do too, so `sat` need not be of GPS. It names the signal whose message they are from,
 * and to which `tgd_s` belongs. The times are in the GPS scale, for BeiDou too. */
typedef struct lockloom_gps_ephemeris {
    /* The satellite. */
    lockloom_sat sat;
    /* The six health bits. 0 is healthy, and the signal says which others are. */
    uint32_t health;
    /* Issue of data, ephemeris. */
    uint32_t iode;
    /* Issue of data, clock. */
    uint32_t iodc;
    /* The codes on L2. */
    uint32_t l2_codes;
    /* The L2 P data flag. */
    uint32_t l2_p_flag;
    /* The clock's reference time. */
    lockloom_gps_time toc;
    /* The orbit's reference time. */
    lockloom_gps_time toe;
    /* When the message was sent. */
    lockloom_gps_time sent;
    /* Clock bias, s. */
    double af0;
    /* Clock drift, s/s. */
    double af1;
    /* Clock drift rate, s/s². */
    double af2;
    /* Group delay. */
    double tgd_s;
    /* Square root of the semi-major axis, √m. */
    double sqrt_a;
    /* Eccentricity. */
    double e;
    /* Mean anomaly at `toe`, rad. */
    double m0;
    /* Correction to the mean motion, rad/s. */
    double delta_n;
    /* Longitude of the ascending node at the start of the week, rad. */
    double omega0;
    /* Rate of right ascension, rad/s. */
    double omega_dot;
    /* Argument of perigee, rad. */
    double omega;
    /* Inclination at `toe`, rad. */
    double i0;
    /* Rate of inclination, rad/s. */
    double i_dot;
    /* Cosine correction to the argument of latitude, rad. */
    double cuc;
    /* Sine correction to the argument of latitude, rad. */
    double cus;
    /* Cosine correction to the radius, m. */
    double crc;
    /* Sine correction to the radius, m. */
    double crs;
    /* Cosine correction to the inclination, rad. */
    double cic;
    /* Sine correction to the inclination, rad. */
    double cis;
    /* User range accuracy. */
    double accuracy_m;
    /* The fit interval. */
    double fit_h;
    /* The rate of the semi-major axis, m/s. Only B-CNAV1 has it. */
    double a_dot;
    /* The rate of `delta_n`, rad/s². Only B-CNAV1 has it. */
    double delta_n_dot;
    /* A second group delay, which is only passed on: Galileo's BGD(E1,E5a), B1I's TGD2 or B1C's
     * TGD_B2ap. */
    double other_tgd_s;
    /* B1C's delay of the data against the pilot, which is only passed on. */
    double isc_s;
} lockloom_gps_ephemeris;
#define LOCKLOOM_GPS_EPHEMERIS_LAYOUT \
    "GpsEphemeris{sat:Sat{system:u8,number:u8,k:i8,signal:u8},health:u32,iode:u32,iodc:u32," \
    "l2_codes:u32,l2_p_flag:u32,toc:GpsTime{week:i64,tow_s:f64},toe:GpsTime{week:i64," \
    "tow_s:f64},sent:GpsTime{week:i64,tow_s:f64},af0:f64,af1:f64,af2:f64,tgd_s:f64,sqrt_a:f64," \
    "e:f64,m0:f64,delta_n:f64,omega0:f64,omega_dot:f64,omega:f64,i0:f64,i_dot:f64,cuc:f64," \
    "cus:f64,crc:f64,crs:f64,cic:f64,cis:f64,accuracy_m:f64,fit_h:f64,a_dot:f64," \
    "delta_n_dot:f64,other_tgd_s:f64,isc_s:f64}"

/* A GLONASS satellite's orbit and clock, in PZ-90. Its times are moved to the GPS scale. */
typedef struct lockloom_glonass_ephemeris {
    /* The satellite, with its slot and frequency channel. */
    lockloom_sat sat;
    /* 0 if healthy: the top bit of B_n, or l_n. */
    uint32_t health;
    /* The age of the data, E_n. */
    uint32_t age_days;
    /* GPS time minus UTC, as used for the times here. */
    int32_t leap_s;
    /* The reference time, t_b. */
    lockloom_gps_time toe;
    /* The start of the frame, t_k. */
    lockloom_gps_time sent;
    /* τ_n, which is minus the clock's bias. */
    double tau_s;
    /* γ_n, the clock's relative frequency offset. */
    double gamma;
    /* Position at `toe`. */
    double position_m[3];
    /* Velocity at `toe`. */
    double velocity_mps[3];
    /* Acceleration due to the Moon and the Sun. */
    double acceleration_mps2[3];
    /* User range accuracy, from F_T; 0 if unknown. */
    double accuracy_m;
} lockloom_glonass_ephemeris;
#define LOCKLOOM_GLONASS_EPHEMERIS_LAYOUT \
    "GlonassEphemeris{sat:Sat{system:u8,number:u8,k:i8,signal:u8},health:u32,age_days:u32," \
    "leap_s:i32,toe:GpsTime{week:i64,tow_s:f64},sent:GpsTime{week:i64,tow_s:f64},tau_s:f64," \
    "gamma:f64,position_m:[3]f64,velocity_mps:[3]f64,acceleration_mps2:[3]f64,accuracy_m:f64}"

/* GPS time minus UTC, as broadcast or supplied. */
typedef struct lockloom_leap_seconds {
    /* When `next_s` takes over, at midnight UTC; zeros if no change is announced. */
    lockloom_gps_time change;
    /* The difference until then. */
    int32_t current_s;
    /* The difference from then on. */
    int32_t next_s;
} lockloom_leap_seconds;
#define LOCKLOOM_LEAP_SECONDS_LAYOUT \
    "LeapSeconds{change:GpsTime{week:i64,tow_s:f64},current_s:i32,next_s:i32}"

typedef uint8_t lockloom_lack;
#define LOCKLOOM_LACK_NONE 0
#define LOCKLOOM_LACK_BIT_EDGES 1
#define LOCKLOOM_LACK_TIME 2
#define LOCKLOOM_LACK_EPHEMERIS 3
#define LOCKLOOM_LACK_HEALTH 4
#define LOCKLOOM_LACK_ELEVATION 5
#define LOCKLOOM_LACK_SIGNAL 6
#define LOCKLOOM_LACK_AGREEMENT 7
#define LOCKLOOM_LACK_SOLUTION 8

/* A row of `channels.csv`. A number that is not known is NaN. */
typedef struct lockloom_channel_row {
    /* The instant. */
    double t_s;
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks, with the slot if that is known. */
    lockloom_sat sat;
    /* The strength. */
    double cn0_dbhz;
    /* The Doppler. */
    double doppler_hz;
    /* The measured pseudorange, carried to `t_s`. */
    double pseudorange_m;
    /* The elevation. */
    double elevation_deg;
    /* The azimuth. */
    double azimuth_deg;
    /* The latest prompt sum, scaled so that noise gives a mean |sum|² of 1. */
    lockloom_complex prompt;
    /* The code discriminator. */
    double code_error_chips;
    /* The frequency discriminator. */
    double frequency_error_hz;
    /* The phase discriminator. */
    double phase_error_cycles;
    /* The measured pseudorange less the estimator's. */
    double residual_m;
    /* When the ephemeris will be whole if reception goes on. */
    double ephemeris_due_s;
    /* Bit n is set if subframe or string n has been read. */
    uint32_t parts;
    /* Where the channel is in its life. */
    lockloom_stage stage;
    /* Whether a PLL holds the carrier. */
    lockloom_flag phase_locked;
    /* Whether it went into the solution. */
    lockloom_flag used;
    /* Why it did not. */
    lockloom_lack lack;
} lockloom_channel_row;
#define LOCKLOOM_CHANNEL_ROW_LAYOUT \
    "ChannelRow{t_s:f64,channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "cn0_dbhz:f64,doppler_hz:f64,pseudorange_m:f64,elevation_deg:f64,azimuth_deg:f64," \
    "prompt:Complex{i:f32,q:f32},code_error_chips:f64,frequency_error_hz:f64," \
    "phase_error_cycles:f64,residual_m:f64,ephemeris_due_s:f64,parts:u32,stage:u8," \
    "phase_locked:u8,used:u8,lack:u8}"

/* The sums of a further correlator tap, one for each period of an integration. */
typedef struct lockloom_tap_sums {
    /* How far its replica is delayed from the prompt's; negative for an early one. */
    float delay_chips;
    /* The sums, scaled as the prompt's are. */
    lockloom_complex sums[20];
} lockloom_tap_sums;
#define LOCKLOOM_TAP_SUMS_LAYOUT \
    "TapSums{delay_chips:f32,sums:[20]Complex{i:f32,q:f32}}"

/* Gives a channel a further correlator tap, for as long as it is open. */
typedef struct lockloom_tap_request {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* How far the tap lies behind the prompt, from -2 to 2; negative for an early one. */
    float delay_chips;
} lockloom_tap_request;
#define LOCKLOOM_TAP_REQUEST_LAYOUT \
    "TapRequest{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "delay_chips:f32}"

/* A channel's taps, each added over one bit or a part of one, so that no sign changes within it.
 * Sums are scaled so that their noise has a mean |sum|² of 1. A signal's |prompt|² is then
 * C/N0 times the length. */
typedef struct lockloom_correlation {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* The middle of the sum. */
    double t_s;
    /* The replica's carrier phase then. */
    double carrier_cycles;
    /* The replica's Doppler. */
    double doppler_hz;
    /* The signal's mean |prompt|², by the C/N0 so far. */
    double snr;
    /* The two-sided bandwidth that reaches the correlators. */
    double bandwidth_hz;
    /* The distance from the early to the late tap. */
    double spacing_chips;
    /* How fast the peak falls where those two sit, per chip; 1 for the ideal triangle. */
    double slope;
    /* The correlation between their noises. */
    double noise_correlation;
    /* With the replica advanced by half the spacing. */
    lockloom_complex early;
    /* With the replica itself. */
    lockloom_complex prompt;
    /* With the replica delayed by half the spacing. */
    lockloom_complex late;
    /* How many periods were added. */
    uint32_t periods;
    /* How many further taps there are. */
    uint32_t tap_count;
    /* Whether the data's sign has been wiped off, so that it adds coherently to other such sums. */
    lockloom_flag is_wiped;
    /* Whether the channel's time has changed, so that earlier sums may have had wrong signs. */
    lockloom_flag is_retimed;
    /* Whether the signal's strength has just jumped. */
    lockloom_flag has_jumped;
    /* Whether a PLL holds the carrier. */
    lockloom_flag phase_locked;
    uint8_t _pad[4];
    /* What each period adds to the prompt. */
    lockloom_complex prompts[20];
    /* How far each further tap lies behind the prompt. */
    float tap_delays_chips[48];
    /* Their sums. */
    lockloom_complex taps[48];
} lockloom_correlation;
#define LOCKLOOM_CORRELATION_LAYOUT \
    "Correlation{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "t_s:f64,carrier_cycles:f64,doppler_hz:f64,snr:f64,bandwidth_hz:f64,spacing_chips:f64," \
    "slope:f64,noise_correlation:f64,early:Complex{i:f32,q:f32},prompt:Complex{i:f32,q:f32}," \
    "late:Complex{i:f32,q:f32},periods:u32,tap_count:u32,is_wiped:u8,is_retimed:u8," \
    "has_jumped:u8,phase_locked:u8,_pad:[4]u8,prompts:[20]Complex{i:f32,q:f32}," \
    "tap_delays_chips:[48]f32,taps:[48]Complex{i:f32,q:f32}}"

/* What a code discriminator makes of a `Correlation`. */
typedef struct lockloom_code_error {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* That of the correlation. */
    double t_s;
    /* How far the signal's code is ahead of the replica's. */
    double error_chips;
    /* Its variance. */
    double variance_chips2;
} lockloom_code_error;
#define LOCKLOOM_CODE_ERROR_LAYOUT \
    "CodeError{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "error_chips:f64,variance_chips2:f64}"

/* What a carrier discriminator makes of a `Correlation`. An error that it leaves is NaN. */
typedef struct lockloom_carrier_error {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* That of the correlation. */
    double t_s;
    /* The phase error, modulo half a cycle. */
    double phase_cycles;
    /* Its variance. */
    double phase_variance_cycles2;
    /* The frequency error. */
    double frequency_hz;
    /* Its variance. */
    double frequency_variance_hz2;
    /* How long before `t_s` that frequency applies. */
    double frequency_lag_s;
} lockloom_carrier_error;
#define LOCKLOOM_CARRIER_ERROR_LAYOUT \
    "CarrierError{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "t_s:f64,phase_cycles:f64,phase_variance_cycles2:f64,frequency_hz:f64," \
    "frequency_variance_hz2:f64,frequency_lag_s:f64}"

/* What a C/N0 estimator makes of a `Correlation` and those before it. */
typedef struct lockloom_cn0_estimate {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* That of the correlation. */
    double t_s;
    /* The C/N0 as a ratio, not in decibels. */
    double cn0_hz;
    /* Its variance. */
    double variance_hz2;
} lockloom_cn0_estimate;
#define LOCKLOOM_CN0_ESTIMATE_LAYOUT \
    "Cn0Estimate{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "t_s:f64,cn0_hz:f64,variance_hz2:f64}"

/* What a loop filter is given after each integration. */
typedef struct lockloom_loop_errors {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* The middle of the integration. */
    double t_s;
    /* Its length. */
    double length_s;
    /* The length of the next. */
    double next_length_s;
    /* The replica's carrier phase at `t_s`. */
    double carrier_cycles;
    /* The replica's Doppler. */
    double doppler_hz;
    /* The rate of the Doppler, as far as it is known without the filter. */
    double doppler_rate_hzps;
    /* The phase error, modulo half a cycle. */
    double phase_cycles;
    /* Its variance. */
    double phase_variance_cycles2;
    /* The frequency error. */
    double frequency_hz;
    /* Its variance; infinite if the integration was too short to show one. */
    double frequency_variance_hz2;
    /* How far the signal's code is ahead of the replica's. */
    double code_chips;
    /* Its variance. */
    double code_variance_chips2;
    /* The strength. */
    double cn0_dbhz;
    /* The Doppler that the solution expects in the next integration; NaN unless that steers. */
    double predicted_hz;
    /* Its variance. */
    double predicted_variance_hz2;
    /* The phase error that the locked channels share, as a poor oscillator causes it. */
    double common_cycles;
    /* How wide a loop on that may be; 0 if there is none. */
    double common_bandwidth_hz;
    /* Whether a PLL holds the carrier. */
    lockloom_flag phase_locked;
    /* Whether the filter did not set this integration's Doppler, and so starts afresh. */
    lockloom_flag is_first;
    uint8_t _pad[6];
} lockloom_loop_errors;
#define LOCKLOOM_LOOP_ERRORS_LAYOUT \
    "LoopErrors{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "length_s:f64,next_length_s:f64,carrier_cycles:f64,doppler_hz:f64,doppler_rate_hzps:f64," \
    "phase_cycles:f64,phase_variance_cycles2:f64,frequency_hz:f64,frequency_variance_hz2:f64," \
    "code_chips:f64,code_variance_chips2:f64,cn0_dbhz:f64,predicted_hz:f64," \
    "predicted_variance_hz2:f64,common_cycles:f64,common_bandwidth_hz:f64,phase_locked:u8," \
    "is_first:u8,_pad:[6]u8}"

/* A loop filter's answer to `LoopErrors`. */
typedef struct lockloom_loop_rates {
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* That of the errors. */
    double t_s;
    /* The replica's Doppler in the next integration. */
    double doppler_hz;
    /* The variance of the filter's Doppler. */
    double variance_hz2;
    /* What is added to the chip rate that the Doppler implies; NaN for the built-in DLL's. */
    double code_correction_hz;
} lockloom_loop_rates;
#define LOCKLOOM_LOOP_RATES_LAYOUT \
    "LoopRates{channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8},t_s:f64," \
    "doppler_hz:f64,variance_hz2:f64,code_correction_hz:f64}"

/* One tap of a satellite's correlation peak, over some time. */
typedef struct lockloom_peak_point {
    /* The middle of that time. */
    double t_s;
    /* The channel. */
    lockloom_channel_id channel;
    /* What it tracks. */
    lockloom_sat sat;
    /* How far the tap lies behind the prompt. */
    double delay_chips;
    /* The tap's power over the noise's density, as a ratio. It shows signals of any phase. */
    double cn0_hz;
    /* The part of the tap that is in phase with the prompt, over the prompt. */
    double in_phase;
    /* The part that is in quadrature, likewise. */
    double quadrature;
} lockloom_peak_point;
#define LOCKLOOM_PEAK_POINT_LAYOUT \
    "PeakPoint{t_s:f64,channel:ChannelId{id:u32},sat:Sat{system:u8,number:u8,k:i8,signal:u8}," \
    "delay_chips:f64,cn0_hz:f64,in_phase:f64,quadrature:f64}"

/* The means of an IMU's readings since its sample before, as forward, right and down. Samples
 * that are over 0.25 s apart have a gap between them. */
typedef struct lockloom_imu_sample {
    /* When that time ends. */
    lockloom_gps_time time;
    /* The angular rate against inertial space. */
    double rate_radps[3];
    /* The specific force, which at rest points up. */
    double force_mps2[3];
    /* Changes when the log has been found to need a correction. The earlier samples are then
     * void, and those of the last minute are sent again. */
    uint32_t revision;
    uint8_t _pad[4];
} lockloom_imu_sample;
#define LOCKLOOM_IMU_SAMPLE_LAYOUT \
    "ImuSample{time:GpsTime{week:i64,tow_s:f64},rate_radps:[3]f64,force_mps2:[3]f64," \
    "revision:u32,_pad:[4]u8}"

/* X(type, layout) for every message. */
#define LOCKLOOM_MESSAGES(X) \
    X(lockloom_tick, LOCKLOOM_TICK_LAYOUT) \
    X(lockloom_samples, LOCKLOOM_SAMPLES_LAYOUT) \
    X(lockloom_baseband, LOCKLOOM_BASEBAND_LAYOUT) \
    X(lockloom_spectrum, LOCKLOOM_SPECTRUM_LAYOUT) \
    X(lockloom_surface, LOCKLOOM_SURFACE_LAYOUT) \
    X(lockloom_coverage, LOCKLOOM_COVERAGE_LAYOUT) \
    X(lockloom_search_request, LOCKLOOM_SEARCH_REQUEST_LAYOUT) \
    X(lockloom_search_result, LOCKLOOM_SEARCH_RESULT_LAYOUT) \
    X(lockloom_deep_request, LOCKLOOM_DEEP_REQUEST_LAYOUT) \
    X(lockloom_deep_result, LOCKLOOM_DEEP_RESULT_LAYOUT) \
    X(lockloom_join, LOCKLOOM_JOIN_LAYOUT) \
    X(lockloom_leave, LOCKLOOM_LEAVE_LAYOUT) \
    X(lockloom_command, LOCKLOOM_COMMAND_LAYOUT) \
    X(lockloom_dump, LOCKLOOM_DUMP_LAYOUT) \
    X(lockloom_tracking, LOCKLOOM_TRACKING_LAYOUT) \
    X(lockloom_symbol_edge, LOCKLOOM_SYMBOL_EDGE_LAYOUT) \
    X(lockloom_alignment, LOCKLOOM_ALIGNMENT_LAYOUT) \
    X(lockloom_symbol, LOCKLOOM_SYMBOL_LAYOUT) \
    X(lockloom_time_mark, LOCKLOOM_TIME_MARK_LAYOUT) \
    X(lockloom_known_symbols, LOCKLOOM_KNOWN_SYMBOLS_LAYOUT) \
    X(lockloom_decoding, LOCKLOOM_DECODING_LAYOUT) \
    X(lockloom_hint, LOCKLOOM_HINT_LAYOUT) \
    X(lockloom_dated_klobuchar, LOCKLOOM_DATED_KLOBUCHAR_LAYOUT) \
    X(lockloom_observable, LOCKLOOM_OBSERVABLE_LAYOUT) \
    X(lockloom_measurement, LOCKLOOM_MEASUREMENT_LAYOUT) \
    X(lockloom_epoch, LOCKLOOM_EPOCH_LAYOUT) \
    X(lockloom_solution, LOCKLOOM_SOLUTION_LAYOUT) \
    X(lockloom_residual, LOCKLOOM_RESIDUAL_LAYOUT) \
    X(lockloom_prediction, LOCKLOOM_PREDICTION_LAYOUT) \
    X(lockloom_event, LOCKLOOM_EVENT_LAYOUT) \
    X(lockloom_gps_ephemeris, LOCKLOOM_GPS_EPHEMERIS_LAYOUT) \
    X(lockloom_glonass_ephemeris, LOCKLOOM_GLONASS_EPHEMERIS_LAYOUT) \
    X(lockloom_klobuchar, LOCKLOOM_KLOBUCHAR_LAYOUT) \
    X(lockloom_leap_seconds, LOCKLOOM_LEAP_SECONDS_LAYOUT) \
    X(lockloom_channel_row, LOCKLOOM_CHANNEL_ROW_LAYOUT) \
    X(lockloom_tap_sums, LOCKLOOM_TAP_SUMS_LAYOUT) \
    X(lockloom_tap_request, LOCKLOOM_TAP_REQUEST_LAYOUT) \
    X(lockloom_correlation, LOCKLOOM_CORRELATION_LAYOUT) \
    X(lockloom_code_error, LOCKLOOM_CODE_ERROR_LAYOUT) \
    X(lockloom_carrier_error, LOCKLOOM_CARRIER_ERROR_LAYOUT) \
    X(lockloom_cn0_estimate, LOCKLOOM_CN0_ESTIMATE_LAYOUT) \
    X(lockloom_loop_errors, LOCKLOOM_LOOP_ERRORS_LAYOUT) \
    X(lockloom_loop_rates, LOCKLOOM_LOOP_RATES_LAYOUT) \
    X(lockloom_peak_point, LOCKLOOM_PEAK_POINT_LAYOUT) \
    X(lockloom_imu_sample, LOCKLOOM_IMU_SAMPLE_LAYOUT)

#ifdef __cplusplus
}
#endif

#endif
