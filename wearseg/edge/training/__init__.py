"""From labelled windows to a calibrated run."""
