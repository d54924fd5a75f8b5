"""The exit statuses of `qselc`."""

DONE = 0
FAILED = 1
USAGE = 2
MORE_COUNTS = 3
TARGET_MISSED = 4
INTERRUPTED = 130
