"""Lists of stations and of users: where they stand, and which of them make up the network."""
