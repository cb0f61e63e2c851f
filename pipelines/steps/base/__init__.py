"""The contract that every step meets: its options, its sample, its outcome and its plots."""
