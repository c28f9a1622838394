"""From a table to values with their time, station and channel: one general reader for every layout."""
