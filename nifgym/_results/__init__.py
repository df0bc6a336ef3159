"""What a benchmark measured: its statistics, tables, charts and files."""
