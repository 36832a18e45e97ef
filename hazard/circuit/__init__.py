"""The flat circuit: elaboration, its checks, its delays and its initial state."""
