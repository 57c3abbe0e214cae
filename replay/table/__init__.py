"""One reader for tables as people save them: text in, a Recording out."""
