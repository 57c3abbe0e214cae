"""One module for each layout that is more than a plain table."""
