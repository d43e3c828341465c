"""Public states: the interface, and its derivation from any small OpenSpiel game."""
