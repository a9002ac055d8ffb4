"""Every person of several labelled folders, scored out of fold. See docs/explanation/accuracy.md.

`predicting` trains and gives logits, `logits` keeps them, `scores` tunes and scores, and `tables` prints.
"""
