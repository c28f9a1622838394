"""The paper in batch form: joint transforms, Wiener filters, sampling sets, continuous time and stationarity."""
