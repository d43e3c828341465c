"""Game plugins, found through the `ds_spiel.games` entry-point group."""
