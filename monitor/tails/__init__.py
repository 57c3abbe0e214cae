"""The upper tail of RR variability in two bands. Arithmetic only.

After Gouveia and Scotto, "On Modelling RR Tails in Heart Rate Variability Studies: an Extreme
Value Analysis". `docs/methods.md` has the rules and where they depart from the paper.
"""
