"""Tables of numbers: CSV, TSV, and columns set apart by spaces."""
