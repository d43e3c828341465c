"""Two-player hold'em, built from the rules of `universal_poker`."""
