"""Devices, real or simulated: routing and compiling for them, and running jobs on them."""
