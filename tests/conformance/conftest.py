import os

# QDK reads this when it is first imported.
os.environ["QDK_PYTHON_TELEMETRY"] = "none"
