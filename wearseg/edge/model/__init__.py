"""The network: in floats, in int8, as a `.tflite` file, and in TensorFlow Lite Micro's interpreter."""
