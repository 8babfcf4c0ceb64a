"""What the network can tell a search before it starts."""
