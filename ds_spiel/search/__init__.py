"""Search: lookaheads, the CFR solver, gadgets and continual re-solving."""
