"""The compiled simulator that the single, vector and multi-agent environments share."""
