"""The controller side of the lab."""
