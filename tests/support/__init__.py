"""Real parts for tests and benchmarks: brokers, pseudo-terminals and the installed command."""
