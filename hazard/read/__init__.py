"""Text in; values with their source locations out."""
