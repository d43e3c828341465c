"""The command line. Only this package touches gin, flags or the terminal."""
