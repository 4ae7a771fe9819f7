"""Trees whose loads keep their capacities."""
