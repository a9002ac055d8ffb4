// Stands in for the headers of TensorFlow Lite Micro, which its Python package lacks, and for a board.
// The board lies still for 4 s with a long gap after 3 s, and the interpreter is always sure of class 1.
#pragma once
#include <cstdio>

#include "har.h"

enum TfLiteStatus { kTfLiteOk };
struct TfLiteTensor {
    struct { int8_t *int8; } data;
};

namespace tflite {
struct Model;
inline const Model *GetModel(const void *bytes) { return static_cast<const Model *>(bytes); }

struct MicroOpResolver {};
template <unsigned> struct MicroMutableOpResolver : MicroOpResolver {
    TfLiteStatus AddConv2D() { return kTfLiteOk; }
    TfLiteStatus AddDepthwiseConv2D() { return kTfLiteOk; }
    TfLiteStatus AddMean() { return kTfLiteOk; }
};

struct MicroInterpreter {
    int8_t window[HAR_WINDOW_SAMPLES * HAR_CHANNELS], logits[HAR_CLASSES] = {-128, 127, -128, -128};
    TfLiteTensor tensors[2] = {{{window}}, {{logits}}};
    MicroInterpreter(const Model *, const MicroOpResolver &, uint8_t *, size_t) {}
    TfLiteStatus AllocateTensors() { return kTfLiteOk; }
    TfLiteStatus Invoke() { return kTfLiteOk; }
    TfLiteTensor *input(size_t) { return tensors; }
    TfLiteTensor *output(size_t) { return tensors + 1; }
};
}

extern "C" bool board_read_sample(uint32_t *time_ms, float acc[3], float gyro[3]) {
    static uint32_t count = 0;
    *time_ms = 20 * count + (count < 150 ? 0 : 1000);
    for (int axis = 0; axis < 3; axis++) acc[axis] = gyro[axis] = 5.66f;
    return count++ < 200;
}

extern "C" void board_advertise(const char *activity, uint16_t interval_ms) {
    std::printf("%s %d\n", activity, interval_ms);
}
