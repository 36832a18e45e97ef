"""One function for each command. `hazard` exports them."""
