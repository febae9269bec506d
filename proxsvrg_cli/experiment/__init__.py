"""From a config to stored results, and their comparison with a baseline."""
