"""What everything else is made of: arrays, errors, state, times, units and names."""
