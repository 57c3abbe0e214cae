"""The causal gain, which is 0 where there is no reflex. `docs/methods.md` defines it."""
