"""Learning the stabilizers of the state that a circuit prepares."""
