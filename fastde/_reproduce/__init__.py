"""Rerunning a paper's experiment, and setting the outcome beside the paper's."""
