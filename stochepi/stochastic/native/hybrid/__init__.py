"""The hybrid engine: exact steps where counts are small, and leaps where they are large."""
