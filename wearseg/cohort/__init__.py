"""The same work on every recording of a cohort: `results` does it only once for each, `cluster` does it on Dask."""
