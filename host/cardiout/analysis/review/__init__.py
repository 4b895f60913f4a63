"""A recording that is open to be looked at and corrected."""
