"""What every gate is built on: steps, wires and the choice of construction."""
