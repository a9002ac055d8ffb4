"""From a folder of recordings to labelled windows, and folds by person."""
