"""All that touches formulaic, which is slow to import and so is loaded on first use."""
