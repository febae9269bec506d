"""The reference solver, which gives P* with a certificate."""
