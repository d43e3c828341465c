"""Value functions, which stand in for the game beyond a depth limit."""
