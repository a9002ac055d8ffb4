/* Drives the library from standard input. A line is "s" with a sample, "g" for a gap, "d" with a time and logits,
 * or "n" to ask for the names and the model. */
#include <stdio.h>

#include "har.h"

int main(void) {
    static har_state state;
    int8_t tensor[HAR_WINDOW_SAMPLES * HAR_CHANNELS + HAR_CLASSES];
    char kind;
    har_init(&state);
    while (scanf(" %c", &kind) == 1) {
        if (kind == 'g') {
            har_gap(&state);
        } else if (kind == 'n') {
            for (int i = 0; i <= HAR_CLASSES; i++) printf("%s%c", har_class_names[i], 0);
            printf("%s%c", HAR_MODEL_ID, 0);
            fwrite(har_model, 1, HAR_MODEL_BYTES, stdout);
        } else if (kind == 's') {
            float v[6];
            if (scanf("%f %f %f %f %f %f", v, v + 1, v + 2, v + 3, v + 4, v + 5) != 6) return 1;
            if (!har_push(&state, v, HAR_USES_GYRO ? v + 3 : NULL)) continue;
            har_write_input(&state, tensor);
            for (int i = 0; i < HAR_WINDOW_SAMPLES * HAR_CHANNELS; i++) printf("%d ", tensor[i]);
            puts("");
        } else {
            unsigned long time_ms;
            if (scanf("%lu", &time_ms) != 1) return 1;
            for (int i = 0; i < HAR_CLASSES; i++) {
                if (scanf("%hhd", tensor + i) != 1) return 1;
            }
            const har_decision d = har_decide(&state, (uint32_t)time_ms, tensor);
            printf("%d %d %d %.9g %.9g %.9g %.9g %.9g\n", d.label, d.top_class, d.interval_ms, (double)d.confidence,
                   (double)d.entropy, (double)d.u, (double)d.s, (double)d.ccs);
        }
    }
    return 0;
}
