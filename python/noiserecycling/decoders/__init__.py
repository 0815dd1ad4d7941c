"""LLRs in, Decoded out."""
