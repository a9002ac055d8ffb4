/* From sensor samples to the model's input, and from its output to a class and an advertising interval.
 *
 * C99 with single-precision floats. It allocates nothing and has no state but the har_state that you pass.
 *
 *     har_init(&state);
 *     ...
 *     if (har_push(&state, acc, gyro)) {
 *         har_write_input(&state, input);
 *         ... run the model ...
 *         har_decision decision = har_decide(&state, now_ms, output);
 *     }
 */
#ifndef HAR_H
#define HAR_H

#include <stdbool.h>
#include <stdint.h>

#include "har_model.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The label of a window whose best class is less probable than HAR_TAU_UNKNOWN. */
#define HAR_UNKNOWN HAR_CLASSES

typedef struct {
    int label;        /* top_class or HAR_UNKNOWN; har_class_names has the name of either */
    int top_class;
    float confidence; /* the calibrated probability of top_class */
    float entropy;    /* in nats */
    float u;          /* uncertainty: entropy over its maximum, averaged over HAR_SMOOTH_WINDOWS */
    float s;          /* stability: the share of the last HAR_STABILITY_MS that had this top_class */
    float ccs;        /* the blend of u and 1 - s that sets the interval */
    uint16_t interval_ms;
} har_decision;

/* Private to har.c. It stands here so that you can choose where it lives. */
typedef struct {
    bool filtering;
    float last_acc[3];
    float movement[3];
    int8_t window[HAR_WINDOW_SAMPLES][HAR_CHANNELS]; /* a ring, whose oldest row is next_row */
    int next_row;
    int samples_due;

    uint32_t times_ms[HAR_STABILITY_WINDOWS]; /* with top_classes, newest first */
    uint16_t top_classes[HAR_STABILITY_WINDOWS];
    int history_count;
    float uncertainties[HAR_SMOOTH_WINDOWS]; /* newest first */
    int uncertainty_count;

    int level; /* 0 is the slowest interval and 2 the fastest */
    bool dwelling;
    uint32_t level_since_ms;
} har_state;

/* Call once before the others, and again for a new wearer. */
void har_init(har_state *state);

/* Call HAR_RATE_HZ times a second, with acc in m/s^2 including gravity and gyro in deg/s, on the axes of the
 * training data. gyro may be NULL if HAR_USES_GYRO is 0. Returns true when a new window is complete.
 * A sample that is not finite counts as a long gap. */
bool har_push(har_state *state, const float acc[3], const float gyro[3]);

/* Call after a gap of more than HAR_MAX_GAP_MS: the filter and the window start afresh.
 * Fill a shorter gap by pushing interpolated samples. */
void har_gap(har_state *state);

/* Copy the window into the model's input tensor. Call it before the next har_push. */
void har_write_input(const har_state *state, int8_t input[HAR_WINDOW_SAMPLES * HAR_CHANNELS]);

/* Call once for each window, with the model's output tensor. time_ms is any clock, and may wrap around. */
har_decision har_decide(har_state *state, uint32_t time_ms, const int8_t logits[HAR_CLASSES]);

#ifdef __cplusplus
}
#endif

#endif
