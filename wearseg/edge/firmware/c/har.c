#include "har.h"

#include <math.h>
#include <string.h>

/* The odds that stand for HAR_TAU_UNKNOWN are widened by this factor, which is more than a float's rounding.
 * Tau is the confidence of a real window, so other windows meet it exactly, and those are not Unknown. */
#define ODDS_MARGIN 1.00002
/* Smaller odds than these vanish beside 1 even in the doubles in which tau was chosen. */
#define LEAST_ODDS 1.2e-16f

static const uint16_t intervals_ms[3] = HAR_INTERVALS_MS;
static const float thetas_by_level[3][2] = HAR_THETAS_BY_LEVEL;

void har_init(har_state *state) {
    memset(state, 0, sizeof *state);
    har_gap(state);
}

/* Samples to the model's input */

static bool is_finite(const float axes[3]) {
    return isfinite(axes[0]) && isfinite(axes[1]) && isfinite(axes[2]);
}

/* Linear below the knee and logarithmic above it, so that a sway and a jump both survive eight bits. */
static float compress(float value, float knee) {
    return copysignf(logf(1.0f + fabsf(value) / knee), value);
}

static int8_t quantise(float value) {
    const float steps = rintf(value / HAR_INPUT_SCALE) + (float)HAR_INPUT_ZERO_POINT;
    return (int8_t)fminf(fmaxf(steps, -128.0f), 127.0f);
}

/* A first-order Butterworth high-pass, which starts at rest on its first sample. */
static void high_pass(har_state *state, const float acc[3]) {
    for (int axis = 0; axis < 3; axis++) {
        const float change = acc[axis] - state->last_acc[axis];
        const float filtered = HAR_HIGH_PASS_GAIN * change + HAR_HIGH_PASS_POLE * state->movement[axis];
        state->movement[axis] = state->filtering ? filtered : 0.0f;
        state->last_acc[axis] = acc[axis];
    }
    state->filtering = true;
}

void har_gap(har_state *state) {
    state->filtering = false;
    state->samples_due = HAR_WINDOW_SAMPLES;
}

bool har_push(har_state *state, const float acc[3], const float gyro[3]) {
    if (!is_finite(acc) || (HAR_USES_GYRO && !is_finite(gyro))) {
        har_gap(state);
        return false;
    }
    high_pass(state, acc);

    int8_t *row = state->window[state->next_row];
    for (int axis = 0; axis < 3; axis++) {
        const float gravity = acc[axis] - state->movement[axis];
        row[axis] = quantise(gravity / HAR_GRAVITY_UNIT);
        row[3 + axis] = quantise(compress(state->movement[axis], HAR_ACC_KNEE));
#if HAR_USES_GYRO
        row[6 + axis] = quantise(compress(gyro[axis], HAR_GYRO_KNEE));
#endif
    }
    state->next_row = (state->next_row + 1) % HAR_WINDOW_SAMPLES;

    state->samples_due--;
    if (state->samples_due > 0) {
        return false;
    }
    state->samples_due = HAR_HOP_SAMPLES;
    return true;
}

void har_write_input(const har_state *state, int8_t input[HAR_WINDOW_SAMPLES * HAR_CHANNELS]) {
    for (int i = 0; i < HAR_WINDOW_SAMPLES; i++) {
        memcpy(input + i * HAR_CHANNELS, state->window[(state->next_row + i) % HAR_WINDOW_SAMPLES], HAR_CHANNELS);
    }
}

/* The model's output to a class */

/* The softmax is kept as the odds against the top class. A sure model's tau is too near 1 for a float. */
static void classify(const int8_t logits[HAR_CLASSES], har_decision *decision) {
    int top = 0;
    for (int i = 1; i < HAR_CLASSES; i++) {
        if (logits[i] > logits[top]) {
            top = i;
        }
    }

    float odds = 0.0f;
    float weighted_distance = 0.0f;
    for (int i = 0; i < HAR_CLASSES; i++) {
        if (i != top) {
            const float distance = (float)(logits[top] - logits[i]) * (HAR_OUTPUT_SCALE / HAR_CALIB_T);
            const float share = expf(-distance);
            odds += share;
            weighted_distance += share * distance;
        }
    }

    const float doubt_allowed = (float)((1.0 - HAR_TAU_UNKNOWN) * ODDS_MARGIN) + LEAST_ODDS;
    decision->top_class = top;
    decision->label = odds * (float)HAR_TAU_UNKNOWN > doubt_allowed ? HAR_UNKNOWN : top;
    decision->confidence = 1.0f / (1.0f + odds);
    decision->entropy = logf(1.0f + odds) + weighted_distance * decision->confidence;
}

/* Classes to the advertising interval */

static void forget_old_windows(har_state *state, uint32_t time_ms) {
    while (state->history_count > 0 && time_ms - state->times_ms[state->history_count - 1] >= HAR_STABILITY_MS) {
        state->history_count--;
    }
    if (state->history_count == 0) {
        state->uncertainty_count = 0;
    }
}

static float update_stability(har_state *state, uint32_t time_ms, int top_class) {
    if (state->history_count < HAR_STABILITY_WINDOWS) {
        state->history_count++;
    }
    int same = 1;
    for (int i = state->history_count - 1; i > 0; i--) {
        state->times_ms[i] = state->times_ms[i - 1];
        state->top_classes[i] = state->top_classes[i - 1];
        same += state->top_classes[i] == top_class;
    }
    state->times_ms[0] = time_ms;
    state->top_classes[0] = (uint16_t)top_class;
    return (float)same / (float)state->history_count;
}

static float update_uncertainty(har_state *state, float entropy) {
    if (state->uncertainty_count < HAR_SMOOTH_WINDOWS) {
        state->uncertainty_count++;
    }
    memmove(state->uncertainties + 1, state->uncertainties, sizeof state->uncertainties - sizeof(float));
    state->uncertainties[0] = fminf(entropy / logf((float)HAR_CLASSES), 1.0f);

    float sum = 0.0f;
    for (int i = 0; i < state->uncertainty_count; i++) {
        sum += state->uncertainties[i];
    }
    return sum / (float)state->uncertainty_count;
}

static int wanted_level(int level, float ccs) {
    const float low = thetas_by_level[level][0];
    const float high = thetas_by_level[level][1];
    if (ccs > high + HAR_TIE) {
        return 2;
    }
    return ccs >= low - HAR_TIE ? 1 : 0;
}

static uint16_t update_interval(har_state *state, uint32_t time_ms, float ccs) {
    const uint32_t dwell_ms = HAR_DWELL_MS;
    if (time_ms - state->level_since_ms >= dwell_ms) {
        state->dwelling = false;
    }
    const int wanted = wanted_level(state->level, ccs);
    if (wanted != state->level && !state->dwelling) {
        state->level = wanted;
        state->level_since_ms = time_ms;
        state->dwelling = true;
    }
    return intervals_ms[state->level];
}

har_decision har_decide(har_state *state, uint32_t time_ms, const int8_t logits[HAR_CLASSES]) {
    har_decision decision;
    classify(logits, &decision);
    forget_old_windows(state, time_ms);
    decision.s = update_stability(state, time_ms, decision.top_class);
    decision.u = update_uncertainty(state, decision.entropy);
    decision.ccs = HAR_UNCERTAINTY_WEIGHT * decision.u + HAR_STABILITY_WEIGHT * (1.0f - decision.s);
    decision.interval_ms = update_interval(state, time_ms, decision.ccs);
    return decision;
}
