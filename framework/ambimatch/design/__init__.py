"""The design problem, its solver, and the way from a spectrum to FIRs."""
