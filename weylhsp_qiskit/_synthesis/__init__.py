"""What gates are made of: steps on wires, dense blocks and arithmetic, and how they are counted."""
