"""Time, in two steps.

Which rows to keep, and in what order: `order`, by `copies` and `conflicts`. `sorter` does that as the rows come.
When each row was sampled: `backlog`, then `clock`. `own_clock` takes a sensor with its own timestamps through both
steps, and `local_time` takes daylight saving out of a local clock first.
"""
