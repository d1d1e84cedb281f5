"""How large a chain gets, when the infection is gone, and how long it persists."""
