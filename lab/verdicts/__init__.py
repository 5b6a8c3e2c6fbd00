"""From values to verdicts: the record, limits, agreement with theory, and drift from a baseline."""
