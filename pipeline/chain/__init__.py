"""The one chain of operators, and its two drivers: files in time order, and a partitioned stream."""
