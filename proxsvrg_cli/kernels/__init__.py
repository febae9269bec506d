"""The compiled loops. They work on arrays only, and trust their indices."""
