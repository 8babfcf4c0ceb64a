"""The search for plans: an encoding, a driver, and algorithms that know no power systems."""
