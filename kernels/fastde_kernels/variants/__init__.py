"""One file per algorithm: its options, its own state, and its two kernels."""
