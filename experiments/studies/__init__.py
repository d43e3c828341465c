"""Measurements that each end in a table and a plot: the paper's studies, and our own."""
