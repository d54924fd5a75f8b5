"""What qsel calls its own files in a bundle and in a working folder."""

MANIFEST = "manifest.json"
ORACLE = "oracle.json"
JOURNAL = "journal.jsonl"

PLAN_FOLDER = ".plan"
"""Apart from the user's files, since a working folder may also be a bundle or hold its counts."""
PLAN = "plan.json"
