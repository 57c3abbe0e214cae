"""A simulated subject with autonomic failure."""

from drivers.sources.simulated_manoeuvres import Responder

FAILING = Responder(
    gain_ms_per_mmhg=0.5,
    nadir=-55,
    end_of_strain=-55,
    trough=-65,
    recovery_s=35,
    overshoot=0,
    initial_fall=30,
    sustained_fall=45,
    shortest_rr_ms=920,
    longest_rr_ms=925,
    upright_rr_ms=920,
    breathing_ms=8,
)
