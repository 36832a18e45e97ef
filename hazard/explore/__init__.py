"""Searching a Net: the reference explorer, the kernel's engines, and witnesses."""
