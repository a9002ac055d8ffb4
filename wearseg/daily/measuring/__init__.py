"""From a file to what is measured in it: runs of annotations, or calibrated windows of signal."""
