"""One short file for each method, and the machinery that they share."""
