"""The way to a device: export, compiling for a target, and running jobs."""
