"""Step 4: tables joined to each other, by bond, by issuer, by curve and by index."""
