//! Stateless oracles: each answers one question about a whole solution from a few probes.
