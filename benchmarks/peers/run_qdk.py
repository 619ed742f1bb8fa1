"""The logical counts that Microsoft's estimator finds in each OpenQASM program."""

import json
import os
import sys
from importlib import import_module

# This is read on import.
os.environ["QDK_PYTHON_TELEMETRY"] = "none"
estimate = import_module("qdk.openqasm").estimate

print(json.dumps([dict(estimate(text)["logicalCounts"]) for text in json.load(sys.stdin)]))
