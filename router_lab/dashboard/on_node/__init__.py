"""reporter runs on a node. It is sent as source over SSH, so it may import only the standard library."""
