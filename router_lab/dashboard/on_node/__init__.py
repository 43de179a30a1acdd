"""Runs on a node, sent as source over SSH: it may import only the standard library."""
