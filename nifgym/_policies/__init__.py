"""The forms that a policy may have, and how each is found and called."""
