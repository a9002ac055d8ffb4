"""A run as source files for a device. The library and its example are in `c/`."""
