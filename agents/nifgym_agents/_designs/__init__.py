"""A folder for each design of agent, with its trainer. `table` lists them."""
