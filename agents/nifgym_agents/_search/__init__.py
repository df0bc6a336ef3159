"""The searches that the designs build on: for schedules, for powers, and for gains that explain reports."""
